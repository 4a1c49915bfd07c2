"""The loop review, tried again only at the points whose part of the bundle has changed.

A rule for it would gain nothing: starting a job takes longer than reviewing a point. The reviews
that are kept are no results, and can be lost or damaged at any time.
"""

from pathlib import Path

from airpath.bundle.bundle import Bundle
from airpath.bundle.formats import content_digest
from airpath.pipeline.receipts import digest_of
from airpath.pipeline.records import load, save
from airpath.simulation.review import PointReview
from airpath.simulation.verdict import review_alone, reviewed

KEPT = Path(".snakemake/reviews")


def reviewed_sparingly(bundle: Bundle, code: str) -> Bundle:
    """`code` is a digest of the review's code and libraries."""
    unused = set(KEPT.glob("*.npz"))

    def review(point: Bundle) -> PointReview:
        path = KEPT / f"{digest_of(code, content_digest(point))}.npz"
        unused.discard(path)
        try:
            return load(PointReview, path)
        except Exception:  # missing or damaged; the archive has checksums
            save(found := review_alone(point), path)
            return found

    bundle = reviewed(bundle, review)
    for path in unused:
        path.unlink(missing_ok=True)
    return bundle
