import { Injectable } from '@nestjs/common';
import { cleanAddress } from '../../../internal.js';
import { Hooks } from '../../core/users/hooks.js';
import type { Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import type { Link } from '../../core/records/links.js';
import { Mailer } from '../../core/mail/mailer.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AddressProof } from '../../core/logins/address-proof.js';
import { Background } from '../../core/limits/background.js';
import { addressProblem } from '../../core/users/email-address.js';
import { FormException, refuseIfAny } from '../../core/definition/errors.js';
import { sha256 } from '../../core/records/secrets.js';
import { asText, ServiceCalls } from '../../core/texts/service-calls.js';
import { Throttle } from '../../core/limits/throttle.js';
import { WaysIn } from '../../core/logins/ways-in.js';
import { LoginMails } from './login-mails.js';
import { LoginRequests } from './login-requests.js';

/**
 * Injectable with `magicLink` on. Each method acts for the client that made this request. A login gives `redirect` for
 * a browser, and `json` for a script: `{ two_factor }`, or a token client's pair.
 */
@Injectable()
export class MagicLink {
  /** The digest of the address that a request's login will prove. */
  readonly #proving = new WeakMap<object, string>();

  /** @internal */
  constructor(
    private readonly users: AccountUsers,
    private readonly requests: LoginRequests,
    private readonly mails: LoginMails,
    private readonly proof: AddressProof,
    private readonly ways: WaysIn,
    private readonly clients: Clients,
    private readonly hooks: Hooks,
    private readonly throttle: Throttle,
    private readonly mailer: Mailer,
    private readonly background: Background,
    private readonly calls: ServiceCalls,
  ) {
    ways.add(async (user) => ((await users.emailOf(user)) ? 1 : 0), 'ways.mail');
    hooks.loginPaused.add(() => {
      const address = this.#proving.get(users.request);
      return address ? { mailedTo: address } : undefined;
    });
    hooks.loginResumed.add(async (user, { mailedTo }) => {
      if (mailedTo === sha256(await users.emailOf(user))) await hooks.addressProved.run(user);
    });
  }

  /** Mails a link and a code if the address has an account, and does not say whether it has. Throttled. */
  async request(email: string, remember = false): Promise<void> {
    await this.calls.run(() => this.ask(email, remember));
  }

  /** @internal `request`. Gives the seconds until another mail may be asked for, or 0. */
  async ask(email: string, remember: boolean): Promise<number> {
    refuseIfAny({ email: addressProblem(asText(email)) });
    await this.throttle.takeForAddress('mailRequests');
    const user = await this.users.findBy('email', email);
    const request = this.requests.begin(cleanAddress(email), remember === true, this.mails.lifetime);
    const wait = await this.mails.waitOf(request);
    if (user) this.mails.send(user, request);
    return wait;
  }

  /** Throws `invalid_code` (422), or a 429. */
  loginWithCode(code: string, remember = false): Promise<Reply> {
    return this.calls.run(async () => {
      const request = this.requests.current();
      const link = request && (await this.mails.findByCode(request, asText(code)));
      const reply = link && (await this.logIn(link, request.remember || remember));
      if (reply) return reply;
      const user = request && (await this.users.findExact('email', request.email));
      await this.users.emit('failed', user ?? undefined, {
        credentials: request ? { email: request.email } : {},
      });
      throw new FormException({ code: 'error.code' }, 'invalid_code');
    });
  }

  /** Throws `invalid_link` (422). Call it from a `POST`, since a mail scanner opens every link. */
  loginWithLink(token: string, remember = false): Promise<Reply> {
    return this.calls.run(async () => {
      const link = await this.mails.links.find(asText(token));
      const request = this.requests.current();
      const refusal = (text: string) => new FormException({ token: text }, 'invalid_link');
      if (!link) throw refusal('error.link');
      if (!this.mails.isFor(link, request)) throw refusal('error.otherBrowser');
      const reply = await this.logIn(link, request.remember || remember);
      if (!reply) throw refusal('error.link');
      return reply;
    });
  }

  /** `undefined` if another request has used the link. */
  private async logIn(link: Link, remember: boolean): Promise<Reply | undefined> {
    let reply: Reply | undefined;
    const isUnproved = await this.proof.isUnproved(link.user);
    // Such an account gets a new password, which its login must then rest on. So the gates cannot be asked just once.
    if (isUnproved) await this.clients.askGates(link.user, remember);
    await this.mails.links.spend(link, async () => {
      reply = await (isUnproved ? this.takeOver(link, remember) : this.proveByLogin(link, remember));
    });
    if (!reply) return undefined;
    this.requests.end();
    const { user, entry } = link;
    await this.background.keepTrying('Voiding the other mails of a login', () =>
      this.mails.links.voidAll(user, entry.value.detail),
    );
    return { ...reply, json: reply.json ?? { two_factor: false } };
  }

  private async takeOver(link: Link, remember: boolean): Promise<Reply> {
    const tellOwner = () =>
      this.mailer.notify('passwordRemoved', link.user, async () => ({ isProved: true }));
    const { user, hasPassword } = await this.proof.accept(link.user, tellOwner);
    if (hasPassword) return this.ways.logIn(user, remember);
    await this.ways.noteNoPassword(user);
    return { ...(await this.ways.logIn(user, remember)), notice: 'notice.passwordRemoved' };
  }

  private proveByLogin({ user, email }: Link, remember: boolean): Promise<Reply> {
    this.#proving.set(this.users.request, sha256(email));
    return this.hooks.onceAgreed(
      () => this.hooks.addressProved.run(user),
      () => this.ways.logIn(user, remember),
    );
  }
}
