import { randomUUID } from 'node:crypto';
import { AuthException, type AuthService, type Records } from '../../../index.js';
import { Lanes, Tally, type Background } from './background.js';
import { sha256 } from '../records/secrets.js';
import { takeLock } from '../records/take-lock.js';

/** A lock outlasts its holder's queries, each of which times out well before. */
const LOCK = { lifetime: 60_000, retries: 99 };
/** How many requests of this process may wait for one lock, and for how long. */
const [MAX_WAITING, PATIENCE] = [200, 10_000];
/** How long we give a write that has failed to land all the same. */
const LATE = 200;

/** Lets one piece of work at a time have a name, on all instances together. */
export interface Locks {
  /**
   * Throws a 503 if its turn does not come within seconds. `work` calls `assertHeld` before it writes, since a lock
   * expires. It must not wait for the same name again, so emit events afterwards.
   */
  hold<T>(name: string, work: (assertHeld: () => void) => Promise<T>): Promise<T>;
}

export function locksIn(
  records: Records<{ mark?: string }>,
  auth: AuthService,
  background: Background,
): Locks {
  // Requests of this process wait in memory, so that only one of them asks the store.
  const [lines, waiting] = [new Lanes(1), new Tally()];

  async function holdAlone<T>(id: string, work: (assertHeld: () => void) => Promise<T>): Promise<T> {
    const mark = randomUUID();
    /** After a failure, the lock may be somebody else's. */
    const release = (isOurs: boolean) =>
      background.keepTrying('Releasing a lock', async () => {
        const wasOurs = isOurs || (await records.get(id))?.value.mark === mark;
        isOurs = false;
        if (wasOurs) await records.delete(id);
      });
    const expiresAt = await takeLock(records, id, LOCK, { mark }).catch((error: unknown) => {
      // We may have it although the store did not say so, and would then refuse every change for a minute.
      void background.sleep(LATE).then((isRunning) => (isRunning ? release(false) : undefined));
      throw error;
    });
    if (!expiresAt) throw busy();
    const isSurelyHeld = () => Date.now() < expiresAt - LOCK.lifetime / 2;
    try {
      return await work(() => {
        if (!isSurelyHeld()) throw busy();
      });
    } finally {
      await release(isSurelyHeld());
    }
  }

  return {
    async hold(name, work) {
      const [id, since] = [sha256(name), performance.now()];
      const line = `${id}:${auth.tenant()}`;
      if (waiting.of(line) >= MAX_WAITING) throw busy();
      waiting.add(line, 1);
      try {
        return await lines.run(line, async () => {
          if (performance.now() - since > PATIENCE) throw busy();
          return holdAlone(id, work);
        });
      } finally {
        waiting.add(line, -1);
      }
    },
  };
}

function busy(): AuthException {
  return new AuthException('auth_unavailable', 'Another change is under way. Try again shortly.');
}
