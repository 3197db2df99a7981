import { lazy } from '../support/lazy.js';
import { randomToken } from '../support/secrets.js';
import type { HashQueue } from './hash-queue.js';
import { Hasher, type CustomHasher } from './hasher.js';
import { assertPassword, isPassword } from './password-limits.js';

/** Gives an app's own hasher the bounded queue and the even timing that ours has. */
export class WrappedHasher extends Hasher {
  private readonly decoy = lazy(async () => this.inner.hash(randomToken(24)));

  constructor(
    private readonly inner: CustomHasher,
    override readonly queue: HashQueue,
  ) {
    super();
  }

  async hash(password: string): Promise<string> {
    assertPassword(password);
    return this.queue.run(() => this.inner.hash(password));
  }

  async verify(password: string, hash: string | null | undefined): Promise<boolean> {
    if (!isPassword(password)) return false;
    return this.queue.run(async () => {
      const matches = await this.inner.verify(password, hash || (await this.decoy()));
      return matches === true && Boolean(hash);
    });
  }

  needsRehash(hash: string): boolean {
    return this.inner.needsRehash(hash);
  }
}
