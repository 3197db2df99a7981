import fc from 'fast-check';

/** Chooses among what exists when a step is played, which is not known when fast-check draws the step. */
export class Dice {
  #next = 0;

  constructor(private readonly numbers: number[]) {}

  below(count: number): number {
    return this.numbers[this.#next++ % this.numbers.length]! % count;
  }

  oneIn(count: number): boolean {
    return this.below(count) === count - 1;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length || 1)]!;
  }

  /** Four times in five, one of those that pass `test`, if any does. */
  mostly<T>(choices: readonly T[], test: (choice: T) => unknown): T {
    const likely = choices.filter(test);
    return this.pick(this.oneIn(5) || likely.length === 0 ? choices : likely);
  }
}

export const throws = fc.noBias(fc.array(fc.nat(99_999), { minLength: 32, maxLength: 32 }));
