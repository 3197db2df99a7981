import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { AuthStore, Records } from '../../index.js';
import { misconfigured } from '../config/checks.js';
import { Settings } from '../config/settings.js';
import { Urls } from '../http/urls.js';
import { Links } from '../mail/links.js';
import { Mailer } from '../mail/mailer.js';
import { Members } from '../support/members.js';
import { NEVER, sha256 } from '../support/secrets.js';

/** Injectable with `emailVerification` on. It uses the table's own column if there is one, else the auth store. */
@Injectable()
export class EmailVerification implements OnApplicationBootstrap {
  /** @internal */ readonly links: Links;
  readonly #records: Records<{ address: string; at: number }>;

  /** @internal */
  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly mailer: Mailer,
    private readonly urls: Urls,
    store: AuthStore,
  ) {
    this.links = new Links(store, members, 'verify_link', settings.verificationLifetime);
    this.#records = new Records(store, 'verified');
  }

  async onApplicationBootstrap(): Promise<void> {
    const column = await this.#column();
    if (!column) return;
    await this.members.requireColumn(column, 'emailVerification.column');
    if (!this.members.provider.updateColumn)
      throw misconfigured('emailVerification', `needs a provider with updateColumn(), to write "${column}".`);
  }

  async isVerified(user: object): Promise<boolean> {
    const column = await this.#column();
    if (column) return Boolean(await this.members.read(user, column));
    const record = await this.#records.get(this.members.guard.accountId(user));
    return record?.value.address === sha256(await this.members.emailOf(user));
  }

  async markVerified(user: object): Promise<void> {
    const { guard, provider } = this.members;
    const column = await this.#column();
    if (column) await provider.updateColumn!(user, column, new Date());
    else {
      const value = { address: sha256(await this.members.emailOf(user)), at: Date.now() };
      await this.#records.put({ id: guard.accountId(user), owner: null, value, expiresAt: NEVER });
    }
    await this.members.emit('verified', user);
  }

  /** Mails a link in the background. */
  send(user: object): void {
    this.mailer.send('verifyEmail', user, async () => ({
      url: this.urls.absolute('verifyEmail', await this.links.issue(user)),
      lifetime: this.settings.verificationLifetime,
    }));
  }

  async #column(): Promise<string | undefined> {
    if (this.settings.verifiedColumn) return this.settings.verifiedColumn;
    // An entity's property first: the user object has it, which saves a query.
    for (const name of ['emailVerifiedAt', 'email_verified_at'])
      if (await this.members.provider.hasColumn?.(name)) return name;
    return undefined;
  }
}
