/* Starts a program on QEMU's mps2-an386, a Cortex-M4F board, and counts its instructions. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "cortex.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88)
/* The board's timer has 32 bits. SysTick has 24, and would wrap at 5 million instructions. */
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define RAM_END 0x20400000
#define TEST_LOOPS 50000

void _start(void); /* the C library's */

static void reset(void)
{
    COPROCESSOR_ACCESS |= 0xFu << 20; /* switches the floating-point unit on */
    __asm__ volatile("dsb\n isb");
    _start();
}

static void fault(void)
{
    puts("FAILED: the processor met a fault.");
    _Exit(EXIT_FAILURE);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t stack;
    void (*reset)(void), (*non_maskable)(void), (*hard_fault)(void);
} vectors = {RAM_END, reset, fault, fault};

void cortex_start_count(void) { TIMER_VALUE = UINT32_MAX; }

/* Under -icount shift=7 an instruction takes 128 ns, and the timer ticks every 40 ns. */
unsigned long cortex_instructions(void) { return (uint64_t)(UINT32_MAX - TIMER_VALUE) * 40 / 128; }

/* With other emulator options the counts would be wrong, so a loop of known length is counted. */
__attribute__((constructor)) static void start_timer(void)
{
    uint32_t left = TEST_LOOPS;
    TIMER_RELOAD = UINT32_MAX;
    TIMER_CONTROL = 1;
    cortex_start_count();
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(left) : : "cc", "memory");
    if (labs((long)cortex_instructions() - 2 * TEST_LOOPS) > 50) {
        puts("FAILED: this emulator does not count instructions. It needs -icount shift=7.");
        exit(EXIT_FAILURE);
    }
}
