"""The config's `logs` block: settings for what a log file leaves ambiguous."""

from pydantic import BaseModel, ConfigDict


class LogOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
