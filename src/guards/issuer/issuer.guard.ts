import { HttpException } from '@nestjs/common';
import { readCredentials } from '../../providers/credentials.js';
import type { Credentials } from '../../contracts/user-provider.js';
import type { Users } from '../../providers/users.js';
import { messageOf } from '../../support/errors.js';
import { quoted } from '../../support/log-once.js';
import type { GuardRequest } from '../auth-request.js';
import { bearerChallenge, triedBearer } from '../authorization.js';
import type { GuardKit } from '../guard-kit.js';
import type { TokenClaims } from '../jwt/claims.js';
import { ProviderGuard } from '../provider.guard.js';
import { readIssuerOptions, type IssuerGuardOptions } from './issuer-options.js';
import { IssuerTokens } from './issuer-tokens.js';
import { abilitiesIn, usesUnverifiedAddress } from './token-rules.js';

/** @internal What admitted a request. */
export interface AdmittedToken {
  claims: TokenClaims;
  /** Set by a test, in place of those in the claims. */
  abilities?: readonly string[];
}

/** Admits the access tokens of an identity provider, such as Auth0, Keycloak or Cognito. It keeps no login. */
export class IssuerGuard<U extends object = object> extends ProviderGuard<U> {
  readonly #options: IssuerGuardOptions;
  readonly #tokens: IssuerTokens;

  /** @internal */
  constructor(name: string, options: IssuerGuardOptions, users: Users<U>, kit: GuardKit) {
    super(name, users, kit);
    this.#options = options;
    this.#tokens = new IssuerTokens(name, readIssuerOptions(name, options));
  }

  /** Those of the token that this request came with. */
  async claims(): Promise<TokenClaims | null> {
    // A copy, because the token's later requests share the original.
    return (await this.check()) ? structuredClone(this.#admittedToken()?.claims ?? null) : null;
  }

  override async can(ability: string): Promise<boolean> {
    const claims = await this.claims();
    if (!claims) return this.check();
    const abilities = this.#admittedToken()!.abilities ?? (this.#options.abilities ?? abilitiesIn)(claims);
    // Not `includes`, which on text would also match a part of a name.
    return Array.isArray(abilities) && abilities.some((one) => one === '*' || one === ability);
  }

  /** @internal */
  override challenge(request: GuardRequest): string {
    return bearerChallenge(triedBearer(request.header('authorization')));
  }

  /** @internal */
  protected async resolve(request: GuardRequest): Promise<U | null> {
    const claims = await this.#tokens.read(request);
    if (!claims) return null;
    const conditions = await this.context.deciding(request, this.name, () => this.#conditionsOf(claims));
    const user = conditions && (await this.users.byExact(conditions));
    if (!user) return null;
    const suspendedAt = await this.refuseIfSuspended(user);
    // We cannot revoke the issuer's tokens, so those from before a suspension end here. `iat` is in whole seconds.
    if (typeof claims.iat === 'number' && claims.iat < Math.floor(suspendedAt / 1000)) return null;
    const state = request.stateOf(this.name);
    state.admittedBy = { claims } satisfies AdmittedToken;
    if (state.user === undefined) await this.setUser(request, user);
    return user;
  }

  #admittedToken(): AdmittedToken | undefined {
    return this.context.get().stateOf(this.name).admittedBy as AdmittedToken | undefined;
  }

  async #conditionsOf(claims: TokenClaims): Promise<Credentials | undefined> {
    let answer: ReturnType<IssuerGuardOptions['user']>;
    try {
      answer = this.#options.user(structuredClone(claims));
    } catch (error) {
      // Nothing was awaited, so this is no outage: the token lacks a claim that the function reads.
      if (error instanceof HttpException) throw error;
      return this.#tokens.refuse('threw', `its "user" function threw ${quoted(messageOf(error))}`);
    }
    const given = await answer;
    if (!given) return undefined;
    let conditions: Credentials;
    try {
      conditions = readCredentials(given);
    } catch {
      return undefined;
    }
    const unset = Object.keys(conditions).find((key) => conditions[key] === undefined);
    if (unset)
      return this.#tokens.refuse(
        'unset',
        `its "user" function gave no value for ${quoted(unset)}. The token has ${quoted(Object.keys(claims))}`,
      );
    return usesUnverifiedAddress(conditions, claims)
      ? this.#tokens.refuse('unverified', 'the issuer says that the address in it is not verified')
      : conditions;
  }
}
