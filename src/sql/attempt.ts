import type { SqlAttempt } from '../contracts/sql-driver.js';
import { atMost, startDeadline } from '../support/deadline.js';

/** How long a driver may take to stop a statement, in milliseconds. */
const STOPPING_TIME = 1000;

/** One try at some SQL, which we give up on when its time is over. */
export class Attempt implements SqlAttempt {
  waitingFor = '';
  onGiveUp?: () => unknown;
  private isGivenUp = false;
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
          if (!attempt.isGivenUp) how(outcome);
        };
      work(attempt).then(settle(resolve), settle(reject));
    });
  }

  assertWanted(): void {
    if (this.isGivenUp) throw new Error('Given up.');
  }

  beforeCommit(): void {
    this.assertWanted();
    // From here on the write cannot be taken back, so it is worth waiting for.
    this.restartClock();
    this.waitingFor = 'The database did not confirm a commit, which may have succeeded.';
  }

  private restartClock(): void {
    this.stopClock?.();
    if (this.timeout < Infinity) this.stopClock = startDeadline(this.timeout, () => void this.giveUp());
  }

  /** The caller hears of the timeout only once the driver has stopped the statement. */
  private async giveUp(): Promise<void> {
    this.isGivenUp = true;
    const error = new Error(`no answer within ${this.timeout} ms ("timeout"). ${this.waitingFor}`);
    // It fails if the connection is gone already. A driver may also hang, and our caller must not.
    await atMost(STOPPING_TIME, (async () => this.onGiveUp?.())()).catch(() => undefined);
    this.fail(error);
  }
}
