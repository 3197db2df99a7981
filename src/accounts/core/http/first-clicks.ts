import { setTimeout as sleep } from 'node:timers/promises';
import type { Keyring, Records } from '../../../index.js';
import { bookkeeping } from '../../../internal.js';
import { openJson, sealJson } from '../records/sealed-json.js';

export const PURPOSE = 'form-answer-v1';
/** How long a second click waits for the first, which may have died with its process. */
const LOCK_LIFETIME = 15_000;
const ANSWER_LIFETIME = 30_000;
const [FIRST_PAUSE, LONGEST_PAUSE] = [40, 500];

/** Without `sealed`, the first click is still at work. */
export interface StoredClick {
  sealed?: string;
}

/** Tells instances of each other's first clicks, and of their answers. If the store fails, every click is a first one. */
export class FirstClicks<Answer extends object> {
  constructor(
    private readonly records: Records<StoredClick>,
    private readonly keys: Keyring,
  ) {}

  /** Gives the first click's answer, or `'locked'` if this is the first click. Then call `release`. */
  claim(id: string): Promise<Answer | 'locked' | undefined> {
    const deadline = performance.now() + LOCK_LIFETIME;
    return bookkeeping('Locking a form against a second click', async () => {
      while (performance.now() < deadline) {
        if (await this.records.create({ id, owner: null, value: {}, expiresAt: Date.now() + LOCK_LIFETIME }))
          return 'locked';
        const answer = await this.#waitFor(id, deadline);
        if (answer) return answer;
      }
      return undefined;
    });
  }

  /** As `claim`, but it writes nothing. */
  find(id: string): Promise<Answer | undefined> {
    return bookkeeping("Reading a form's first answer", () =>
      this.#waitFor(id, performance.now() + LOCK_LIFETIME),
    );
  }

  /** The answer takes the lock's place in one write, so that no click slips between. `owner` is the account that it is about. */
  async release(id: string, answer: Answer | undefined, owner: string | null): Promise<void> {
    const keep = async (kept: Answer) => {
      const value = { sealed: sealJson(this.keys, PURPOSE, kept) };
      await this.records.put({ id, owner, value, expiresAt: Date.now() + ANSWER_LIFETIME });
      return true;
    };
    if (answer && (await bookkeeping("Keeping a form's answer", () => keep(answer)))) return;
    await bookkeeping('Unlocking a form', () => this.records.delete(id));
  }

  /** `undefined` if there is no first click, or if it has ended without an answer to keep. */
  async #waitFor(id: string, deadline: number): Promise<Answer | undefined> {
    for (
      let pause = FIRST_PAUSE;
      performance.now() < deadline;
      pause = Math.min(pause * 1.5, LONGEST_PAUSE)
    ) {
      const entry = await this.records.get(id);
      if (!entry) return undefined;
      const answer = openJson<Answer>(this.keys, PURPOSE, entry.value.sealed);
      if (answer) return answer;
      await sleep(pause);
    }
    return undefined;
  }
}
