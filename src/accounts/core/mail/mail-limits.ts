import { Injectable } from '@nestjs/common';
import { addressKey, looseKey } from '../../../internal.js';
import { Settings, type Limit } from '../settings/settings.js';
import { AccountUsers } from '../users/account-users.js';
import { Throttle, type Count } from '../limits/throttle.js';
import type { Asked, Draft } from './draft.js';

const ONCE_A_MINUTE: Limit = { limit: 1, window: 60_000 };
const DAY = 24 * 60 * 60_000;
/** Several forms mail the same kind of link, and each has `mails` to itself. */
const FORMS_OF_A_LINK = 4;

/** How many mails of each kind one mailbox can get. A method that gives a number gives the seconds to wait, or 0. */
@Injectable()
export class MailLimits {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly throttle: Throttle,
  ) {}

  /**
   * For a mail that somebody asks for: one a minute, and `mails` in all. `user` is an address for somebody whom the
   * provider does not find. An `asker` in the draft has a pause of its own.
   */
  async waitFor(form: string, user: object | string, draft: Asked): Promise<number> {
    const { guard } = this.users;
    const subject = this.subjectOf(form, user);
    // A new password or address voids the last link, so the pause after that link ends too.
    const state =
      typeof user === 'string' ? '' : `${await guard.passwordStamp(user)}:${await this.users.emailOf(user)}`;
    const { counts, asker } = draft;
    const pause = await this.count('pause', `${subject}:${state}${asker}`, ONCE_A_MINUTE, counts);
    if (pause > 0) return pause;
    const wait = await this.count('mails', subject, this.settings.limits.mails, counts);
    if (wait > 0) await this.throttle.giveBack(counts.splice(-1));
    return wait;
  }

  /** For a mail from one user to another. There is no pause, and no one sender can use up what the mailbox takes. */
  async waitForSender(
    form: string,
    user: object | string,
    sender: string,
    { counts }: Asked,
  ): Promise<number> {
    const [subject, mails] = [this.subjectOf(form, user), this.settings.limits.mails];
    const wait =
      (await this.count('sender', `${subject}:${sender}`, mails, counts)) ||
      (await this.count('senders', subject, { ...mails, limit: mails.limit * FORMS_OF_A_LINK }, counts));
    if (wait > 0) await this.throttle.giveBack(counts.splice(0));
    return wait;
  }

  /** `waitFor`, after the answer has gone. */
  async allows(form: string, user: object | string, draft: Draft): Promise<boolean> {
    return (await this.waitFor(form, user, draft)) === 0;
  }

  /**
   * What to tell a guest, who must not learn whether the address has an account. It counts as `waitFor` will, but by
   * what was typed, and decides only the words.
   */
  waitOfGuest(form: string, typed: string, asker = ''): Promise<number> {
    return this.waitFor(`typed:${form}`, looseKey(typed), { asker, counts: [] });
  }

  /** `mails` alone, without the pause. */
  async allowsWithoutPause(subject: string, { counts }: Draft): Promise<boolean> {
    return (await this.count('mails', subject, this.settings.limits.mails, counts)) === 0;
  }

  /**
   * The last limit on every mail, or with `perDay` on a notice. It counts by address, since a stranger can delete his
   * account and make another. Each kind counts apart, so no flood hides the first of another kind.
   */
  async allowsTo(address: string, kind: string, { counts }: Draft, perDay?: number): Promise<boolean> {
    const { limit, window } = this.settings.limits.mails;
    const most = perDay ? { limit: perDay, window: DAY } : { limit: limit * FORMS_OF_A_LINK, window };
    return (await this.count('mailbox', `${kind}:${addressKey(address)}`, most, counts)) === 0;
  }

  private subjectOf(form: string, user: object | string): string {
    return `${form}:${typeof user === 'string' ? addressKey(user) : this.users.guard.accountId(user)}`;
  }

  private async count(name: string, subject: string, limit: Limit, counts: Count[]): Promise<number> {
    const counted = await this.throttle.count(name, subject, limit);
    if ('retryAfter' in counted) return counted.retryAfter;
    counts.push(counted);
    return 0;
  }
}
