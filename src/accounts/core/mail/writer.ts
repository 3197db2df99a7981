import { Injectable } from '@nestjs/common';
import { AuthService, AuthStore, type GenericUser } from '../../../index.js';
import type { MailKind } from '../definition/registry.js';
import { Settings } from '../settings/settings.js';
import { AccountUsers } from '../users/account-users.js';
import { AddressProof } from '../logins/address-proof.js';
import { Background } from '../limits/background.js';
import { isEmailAddress } from '../users/email-address.js';
import { sha256 } from '../records/secrets.js';
import { Throttle } from '../limits/throttle.js';
import { Translator } from '../texts/translator.js';
import { compose } from './compose.js';
import type { Held } from './delivery.js';
import { Draft } from './draft.js';
import { MailLimits } from './mail-limits.js';
import type { MailDetails } from '../definition/mail.js';
import { Outbox, type Letter, type OutboxEntry } from './outbox.js';

/** How long we try to send a mail that has no link to expire with. */
const LIFETIME = 24 * 60 * 60_000;

/** Gives `false` to send nothing after all. It runs again if the store was down. */
export type Prepare = (draft: Draft) => Promise<MailDetails | false>;

export type Recipient = object | string;

/** A mail that is not in the outbox yet. */
export interface Job {
  kind: MailKind;
  recipient: Recipient;
  prepare?: Prepare;
  /** Set for a notice: how many of its kind an address gets in a day. */
  perDay?: number;
  /** Its user has been forgotten meanwhile. */
  isCancelled?: true;
}

/** Makes a job's mail, if the limits allow it, and puts it in the outbox. */
@Injectable()
export class Writer {
  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly translator: Translator,
    private readonly auth: AuthService,
    private readonly outbox: Outbox,
    private readonly background: Background,
    private readonly proof: AddressProof,
    private readonly limits: MailLimits,
    private readonly throttle: Throttle,
    private readonly store: AuthStore,
  ) {}

  /** `undefined` if no mail is to be sent after all. */
  async write(job: Job): Promise<Held | undefined> {
    const draft = new Draft();
    try {
      const held = await this.file(job, draft);
      const { link } = draft;
      if (!held && link) await this.background.inTurn(() => this.store.delete(link.kind, link.id));
      return held;
    } catch (error) {
      await this.background.inTurn(() => this.throttle.giveBack(draft.counts));
      throw error;
    }
  }

  private async file(job: Job, draft: Draft): Promise<Held | undefined> {
    const { kind, recipient } = job;
    const options = this.settings.mail!;
    const isUser = typeof recipient !== 'string';
    // The app's `compose` and `locale` expect a user, so they get one that has only the address.
    const user = isUser ? recipient : this.users.condition('email', recipient);
    const details = await this.background.inTurn(() => this.detailsOf(job, user, draft));
    if (!details) return undefined;

    const { to } = details;
    const language = this.translator.languageOf(this.auth.currentRequest(), user);
    const context = { ...language, kind, user: user as GenericUser, url: details.url, code: details.code };
    const standard = { from: options.from, to, ...compose(context, details, this.settings) };
    const mail = options.compose ? await options.compose(standard, context) : standard;

    const { link, replaces, counts, asker, carries } = draft;
    const letter = {
      mail,
      kind,
      user: isUser ? this.users.guard.serializeUser(user) : undefined,
      link,
      replaces,
      counts,
    };
    const topic = link && sha256(JSON.stringify([kind, link.kind, to, asker, carries]));
    const expiresAt = link?.expiresAt ?? Date.now() + (details.lifetime ?? LIFETIME);
    // Sealed in its turn, since that begins the lease.
    const keep = () => this.keep(this.outbox.seal(letter, topic, expiresAt), letter);
    const held = await this.background.inTurn(keep, 'store');
    if (!job.isCancelled) return held;
    await this.outbox.delete(held.entry);
    return undefined;
  }

  /** The transport may work although the store does not. If both fail, Delivery stores the mail later. */
  private async keep(entry: OutboxEntry, letter: Letter): Promise<Held> {
    const isStored = await this.outbox.put(entry).then(
      () => true,
      () => false,
    );
    return { entry, letter, isStored };
  }

  private async detailsOf({ kind, prepare, perDay, isCancelled }: Job, user: object, draft: Draft) {
    const details = isCancelled ? false : ((await prepare?.(draft)) ?? {});
    const to = details && (details.to ?? (await this.users.emailOf(user)));
    if (!details || !to) return undefined;
    if (!isEmailAddress(to)) throw new Error("the user's stored address is not one e-mail address");
    if (details.isOwed) return { ...details, to };
    const isAllowed = async () =>
      (!perDay || (details.isProved ?? !(await this.proof.isUnproved(user)))) &&
      this.limits.allowsTo(to, kind, draft, perDay);
    // While the store is down, a stranger can change nothing either, and the owner must not miss a notice.
    return (await isAllowed().catch(() => true)) ? { ...details, to } : undefined;
  }
}
