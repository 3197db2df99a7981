import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import {
  FeatureHost,
  FeatureLogins,
  FeatureMails,
  FeatureRecords,
  FeatureUsers,
  FormException,
  type Reply,
  type Ticket,
  type Tickets,
  type VisitorValue,
} from '../../contract.js';

/** What a client has asked for. The client keeps it, so it looks the same whether or not the account exists. */
interface LoginRequest {
  /** Only the client that asked has it. */
  secret: string;
  email: string;
  remember: boolean;
}

/** An app may pass a request's body on as it is. */
const asText = (value: unknown) => (typeof value === 'string' ? value : '');

/**
 * Injectable with `magicLink` on. Each method acts for the client that made this request. A login gives `redirect` for
 * a browser, and `json` for a script: `{ two_factor }`, or a token client's pair.
 */
@Injectable()
export class MagicLink {
  /** @internal */ readonly tickets: Tickets;
  /** @internal */ readonly asked: VisitorValue<LoginRequest>;

  /** @internal */
  constructor(
    private readonly host: FeatureHost,
    private readonly users: FeatureUsers,
    private readonly logins: FeatureLogins,
    private readonly mails: FeatureMails,
    records: FeatureRecords,
  ) {
    const own = host.options('magicLink', ['lifetime']);
    const lifetime = host.duration(own.lifetime ?? '10m', 'magicLink.lifetime');
    this.tickets = records.tickets('login', lifetime);
    this.asked = records.withVisitor('login_request', lifetime);
    logins.addWay('ways.mail', async (user) => ((await users.read(user, 'email')) ? 1 : 0));
  }

  /** Mails a link and a code if the address has an account, and does not say whether it has. Throttled. */
  async request(email: string, remember = false): Promise<void> {
    await this.host.translating(() => this.ask(email, remember));
  }

  /** @internal `request`. Gives the seconds until another mail may be asked for, or 0. */
  async ask(typed: string | undefined, remember: boolean): Promise<number> {
    const { email, key } = this.users.address(typed);
    const earlier = this.asked.get();
    // The mail that is already on its way must still work, since the limits may hold back a second one.
    const isRepeat = earlier && this.users.address(earlier.email).key === key;
    const secret = isRepeat ? earlier.secret : randomBytes(32).toString('base64url');
    const wait = await this.mails.sendIfUser('magicLink', typed, {
      tickets: this.tickets,
      link: 'magicLink',
      secret,
    });
    this.asked.set({ secret, email, remember: remember === true });
    return wait;
  }

  /** Throws `invalid_code` (422), or a 429. */
  loginWithCode(code: string, remember = false): Promise<Reply> {
    return this.host.translating(async () => {
      const request = this.asked.get();
      const ticket =
        request &&
        (await this.tickets.findByCode(request.secret, asText(code), this.users.address(request.email).key));
      const reply = ticket && (await this.logIn(ticket, request.remember || remember));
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
    return this.host.translating(async () => {
      const ticket = await this.tickets.find(asText(token));
      const request = this.asked.get();
      const refusal = (text: string) => new FormException({ token: text }, 'invalid_link');
      if (!ticket) throw refusal('error.link');
      if (!request || !ticket.isFor(request.secret)) throw refusal('error.otherBrowser');
      const reply = await this.logIn(ticket, request.remember || remember);
      if (!reply) throw refusal('error.link');
      return reply;
    });
  }

  private async logIn(ticket: Ticket, remember: boolean): Promise<Reply | undefined> {
    const reply = await this.logins.logInByMail(ticket, remember);
    if (reply) this.asked.clear();
    return reply;
  }
}
