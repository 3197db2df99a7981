import { Injectable } from '@nestjs/common';
import { Mailer } from '../../core/mail/mailer.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { asText, ServiceCalls } from '../../core/texts/service-calls.js';
import { WaysIn } from '../../core/logins/ways-in.js';
import { readName } from './passkey-name.js';
import { StoredPasskeys } from './stored-passkeys.js';

export interface PasskeyInfo {
  id: string;
  name: string;
  createdAt: Date;
  lastUsedAt: Date | null;
}

/** Injectable with `passkeys` on. */
@Injectable()
export class Passkeys {
  /** @internal */
  constructor(
    private readonly users: AccountUsers,
    private readonly stored: StoredPasskeys,
    private readonly ways: WaysIn,
    private readonly mailer: Mailer,
    private readonly calls: ServiceCalls,
  ) {
    ways.add(async (user) => (await stored.usableOf(user)).length, 'ways.passkey');
  }

  /** Oldest first. */
  async list(user: object): Promise<PasskeyInfo[]> {
    return (await this.stored.of(user)).map(({ id, value: { name, createdAt, lastUsedAt } }) => ({
      id,
      name,
      createdAt: new Date(createdAt),
      lastUsedAt: lastUsedAt === null ? null : new Date(lastUsedAt),
    }));
  }

  /** `false` if the user has no such passkey. Throws a 422 for a name that is empty or too long. */
  async rename(user: object, id: string, name: string): Promise<boolean> {
    await this.users.guard.assertNotImpersonating('renamePasskey');
    const checked = await this.calls.run(async (t) => readName(asText(name), t));
    const passkey = (await this.stored.of(user)).find((one) => one.id === id);
    return passkey !== undefined && this.stored.rename(passkey, checked);
  }

  /** Tells the owner. `false` if the user has no such passkey. Throws `last_way_in` (422) if they need it to log in. */
  async remove(user: object, id: string): Promise<boolean> {
    await this.users.guard.assertNotImpersonating('removePasskey');
    const passkey = (await this.stored.of(user)).find((one) => one.id === id);
    if (!passkey) return false;
    const isWayIn = (await this.stored.usableOf(user)).some((one) => one.id === id);
    const remove = () => this.stored.delete(passkey);
    const removed = await this.calls.run(() => (isWayIn ? this.ways.remove(user, remove) : remove()));
    if (removed) await this.mailer.announce('passkeyRemoved', user);
    return removed;
  }
}
