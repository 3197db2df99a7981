import { setImmediate, setTimeout } from 'node:timers/promises';
import { Injectable, type BeforeApplicationShutdown } from '@nestjs/common';
import { AuthService, type GenericUser } from '../../index.js';
import { Settings } from '../config/settings.js';
import { isEmailAddress } from '../support/email-address.js';
import { logger } from '../support/errors.js';
import { Members } from '../support/members.js';
import { Translator } from '../texts/translator.js';
import { compose } from './compose.js';
import type { MailKind } from './mail.js';

const SHUTDOWN_WAIT = 3000;

export interface MailLink {
  url: string;
  /** Set for a link that works once. */
  lifetime?: number;
}

/** Gives the mail's link, or `false` to send nothing after all. */
type Prepare = () => Promise<MailLink | false>;

/** Sends after the answer has gone, so that neither a slow mailer nor its absence shows in a response. */
@Injectable()
export class Mailer implements BeforeApplicationShutdown {
  readonly #sending = new Set<Promise<void>>();

  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly translator: Translator,
    private readonly auth: AuthService,
  ) {}

  send(kind: MailKind, user: object, prepare?: Prepare): void {
    const sending = setImmediate()
      .then(() => this.deliver(kind, user, prepare))
      .catch((error: unknown) => this.report(kind, user, error))
      .finally(() => this.#sending.delete(sending));
    this.#sending.add(sending);
  }

  /** Tells the app and the owner that a credential has changed. */
  async announce(
    kind: Exclude<MailKind, 'verifyEmail' | 'resetPassword' | 'alreadyRegistered'>,
    user: object,
  ): Promise<void> {
    this.send(kind, user);
    await this.members.emit(kind, user);
  }

  async beforeApplicationShutdown(): Promise<void> {
    await Promise.race([Promise.all(this.#sending), setTimeout(SHUTDOWN_WAIT, undefined, { ref: false })]);
    if (this.#sending.size > 0) logger.warn(`${this.#sending.size} mails were still being sent at shutdown.`);
  }

  private async deliver(kind: MailKind, user: object, prepare?: Prepare): Promise<void> {
    const { mail } = this.settings;
    const to = mail && (await this.members.emailOf(user));
    if (!mail || !to) return;
    if (!isEmailAddress(to)) throw new Error("the user's stored address is not one e-mail address");
    const link = await prepare?.();
    if (link === false) return;

    const language = this.translator.languageOf(this.auth.currentRequest(), user);
    const context = { ...language, kind, user: user as GenericUser, url: link?.url };
    const standard = { from: mail.from, to, ...compose(context, link?.lifetime, this.settings) };
    await mail.transport.sendMail(mail.compose ? await mail.compose(standard, context) : standard);
  }

  private async report(kind: MailKind, user: object, error: unknown): Promise<void> {
    // A server's refusal may quote the mail, and with it the link's token.
    const reason = (error instanceof Error ? error.message : String(error)).replace(/[\w-]{43,}/g, '…');
    logger.error(`The "${kind}" mail was not sent: ${reason}`);
    await this.members.emit('mailFailed', user, { mail: kind });
  }
}
