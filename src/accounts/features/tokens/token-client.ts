import type { CurrentRequest, JwtGuard, Records, TokenPair } from '../../../index.js';
import type { Reply } from '../../core/definition/action.js';
import type { Client, ClientCookies } from '../../core/logins/clients.js';
import type { Urls } from '../../core/urls/urls.js';
import { HeaderCookies } from './header-cookies.js';

/** When a login last confirmed its identity. The record has the login's id, so it outlasts a refresh. */
export interface ConfirmedMark {
  at: number;
}

export interface TokenClientParts {
  guard: JwtGuard;
  marks: Records<ConfirmedMark>;
  confirmationTimeout: number;
  urls: Urls;
}

/** With the field names of RFC 6749. */
export function pairReply({ accessToken, refreshToken, tokenType, expiresIn }: TokenPair): Reply {
  return {
    json: {
      access_token: accessToken,
      refresh_token: refreshToken,
      token_type: tokenType,
      expires_in: expiresIn,
    },
  };
}

/** One request of a client whose login is a pair of tokens. */
export class TokenClient implements Client {
  readonly usesCookies = false;
  readonly guard: JwtGuard;
  readonly cookies: ClientCookies;

  constructor(
    private readonly parts: TokenClientParts,
    private readonly request: CurrentRequest,
    /** In an app with no session guard, a browser still opens the pages that mails link to. */
    readonly showsPages: boolean,
  ) {
    this.guard = parts.guard;
    this.cookies = showsPages ? request : new HeaderCookies(request);
  }

  /** RFC 6750: name an error only to a client that tried. */
  get challenge(): string {
    const tried = /^Bearer +\S/i.test(this.request.header('authorization') ?? '');
    return tried ? 'Bearer error="invalid_token"' : 'Bearer realm="api"';
  }

  async login(user: object): Promise<Reply> {
    // A page has nowhere to keep a pair, so it sends the user back to the app.
    if (this.showsPages) return { redirect: this.parts.urls.to('login') };
    return pairReply(await this.guard.grant(user));
  }

  async loginVouched(user: object): Promise<Reply> {
    return pairReply(await this.guard.grantVouched(user));
  }

  isVouched(): Promise<boolean> {
    return this.guard.isVouched();
  }

  intended(): string {
    return this.parts.urls.home;
  }

  async confirmedAt(user: object): Promise<number | undefined> {
    const id = await this.#loginId();
    const mark = id ? await this.parts.marks.get(id) : null;
    return mark?.owner === this.guard.accountId(user) ? mark.value.at : undefined;
  }

  async markConfirmed(user: object): Promise<void> {
    const { marks, confirmationTimeout } = this.parts;
    const [id, at] = [await this.#loginId(), Date.now()];
    if (id)
      await marks.put({
        id,
        owner: this.guard.accountId(user),
        value: { at },
        expiresAt: at + confirmationTimeout,
      });
  }

  async #loginId(): Promise<string | undefined> {
    return (await this.guard.claims())?.sid as string | undefined;
  }
}
