/* The instruction counter of the emulated board. */
#ifndef AIRPATH_CORTEX_H
#define AIRPATH_CORTEX_H

void cortex_start_count(void);
unsigned long cortex_instructions(void); /* since the start of the count */

#endif
