import { setImmediate, setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { AuthException, AuthService, type AuthEventType, type GenericUser } from '../../../index.js';
import type { MailKind } from '../registry.js';
import { Settings } from '../settings/settings.js';
import { AccountUsers } from '../support/account-users.js';
import { isEmailAddress } from '../support/email-address.js';
import { logger } from '../support/errors.js';
import { sha256 } from '../support/secrets.js';
import { Translator } from '../texts/translator.js';
import { compose } from './compose.js';
import { BACK_OFF, Delivery } from './delivery.js';
import { Draft } from './draft.js';
import type { MailDetails } from './mail.js';
import { Outbox } from './outbox.js';

/** How long we try to send a mail that has no link to expire with. */
const LIFETIME = 24 * 60 * 60_000;

/** Gives `false` to send nothing after all. It runs again if the store was down. */
type Prepare = (draft: Draft) => Promise<MailDetails | false>;

type Recipient = object | string;

/** Writes mails after the answer has gone, so that neither a slow mailer nor its absence shows in a response. */
@Injectable()
export class Mailer {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly translator: Translator,
    private readonly auth: AuthService,
    private readonly outbox: Outbox,
    private readonly delivery: Delivery,
  ) {}

  /** `user` is a plain address for somebody whom the provider does not find. */
  send(kind: MailKind, user: Recipient, prepare?: Prepare): void {
    const { mail } = this.settings;
    if (!mail) return;
    const firstTry = this.start(kind, user, prepare, 0);
    try {
      mail.waitUntil?.(firstTry);
    } catch (error) {
      // The change that the mail is about has been made, so its request must not fail.
      logger.error(`"mail.waitUntil" threw: ${String(error)}`);
    }
  }

  /** Tells the app and the owner that a credential has changed. */
  async announce(kind: MailKind & AuthEventType, user: object): Promise<void> {
    this.send(kind, user);
    await this.users.emit(kind, user);
  }

  private start(
    kind: MailKind,
    user: Recipient,
    prepare: Prepare | undefined,
    failures: number,
  ): Promise<void> {
    const draft = new Draft();
    const work = setImmediate()
      .then(() => this.write(kind, user, prepare, draft))
      .catch(async (error: unknown) => {
        await draft.refund();
        await this.delivery.report(kind, typeof user === 'string' ? undefined : user, error);
        // With the store down, the mail can wait only in memory.
        const delay = error instanceof AuthException && error.getStatus() === 503 && BACK_OFF[failures];
        if (!delay) return;
        void sleep(delay, undefined, { ref: false }).then(async () => {
          if (!this.delivery.stopped) await this.start(kind, user, prepare, failures + 1);
        });
      });
    return this.delivery.track(work);
  }

  private async write(
    kind: MailKind,
    recipient: Recipient,
    prepare: Prepare | undefined,
    draft: Draft,
  ): Promise<void> {
    const { guard } = this.users;
    const options = this.settings.mail!;
    const isUser = typeof recipient !== 'string';
    // The app's `compose` and `locale` expect a user, so they get one that has only the address.
    const user = isUser ? recipient : this.users.condition('email', recipient);
    const details = (await prepare?.(draft)) ?? {};
    const to = details && (details.to ?? (await this.users.emailOf(user)));
    if (!details || !to) return;
    if (!isEmailAddress(to)) throw new Error("the user's stored address is not one e-mail address");

    const language = this.translator.languageOf(this.auth.currentRequest(), user);
    const context = { ...language, kind, user: user as GenericUser, url: details.url, code: details.code };
    const standard = { from: options.from, to, ...compose(context, details, this.settings) };
    const mail = options.compose ? await options.compose(standard, context) : standard;

    const { link, replaces } = draft;
    const letter = { mail, kind, user: isUser ? guard.serializeUser(user) : undefined, link, replaces };
    const account = isUser ? guard.accountId(user) : '';
    // A failure uses no quota, so during an outage a stranger could otherwise pile up links for one mailbox.
    const topic = draft.refunds.length > 0 ? sha256(`${kind}:${account}:${to}`) : undefined;
    const entry = this.outbox.seal(
      letter,
      topic,
      link?.expiresAt ?? Date.now() + (details.lifetime ?? LIFETIME),
    );
    // The transport may work although the store does not. If both fail, Delivery stores the mail later.
    await this.outbox.add(entry).catch(() => undefined);
    await this.delivery.attempt(entry, letter, () => draft.refund());
  }
}
