import { startDeadline } from '../support/deadline.js';

/** One try at some SQL, which we give up on when its time is over. */
export class Attempt {
  abandoned = false;
  /** The likely cause, for the log, should time run out now. */
  waitingFor = '';
  /** Makes sure that nothing of this attempt takes effect later. The caller hears of the timeout only after it. */
  onAbandon?: () => unknown;
  private stopClock?: () => void;
  private fail!: (error: Error) => void;

  private constructor(private readonly timeout: number) {}

  static run<T>(timeout: number, work: (attempt: Attempt) => Promise<T>): Promise<T> {
    const attempt = new Attempt(timeout);
    return new Promise((resolve, reject) => {
      attempt.fail = reject;
      attempt.restartClock();
      const settle =
        <V>(how: (outcome: V) => void) =>
        (outcome: V) => {
          attempt.stopClock?.();
          if (!attempt.abandoned) how(outcome);
        };
      work(attempt).then(settle(resolve), settle(reject));
    });
  }

  restartClock(): void {
    this.stopClock?.();
    this.stopClock = startDeadline(this.timeout, () => void this.abandon());
  }

  /** Call after each wait, before doing anything that lasts. */
  assertWanted(): void {
    if (this.abandoned) throw new Error('Given up.');
  }

  private async abandon(): Promise<void> {
    this.abandoned = true;
    const error = new Error(`no answer within ${this.timeout} ms ("timeout"). ${this.waitingFor}`);
    try {
      await this.onAbandon?.();
    } catch {
      // The connection is gone already.
    }
    this.fail(error);
  }
}
