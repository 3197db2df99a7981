import { Injectable } from '@nestjs/common';
import {
  AccessTokenGuard,
  AuthService,
  type AccessToken,
  type Duration,
  type IssuedToken,
} from '../../../index.js';
import { Mailer } from '../../core/mail/mailer.js';
import { duration, featureOptions, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { refuseIfAny } from '../../core/definition/errors.js';
import { fieldProblem } from '../../core/pages/field-rules.js';
import { asText, ServiceCalls } from '../../core/texts/service-calls.js';
import { NAME_FIELD } from './api-tokens.page.js';

const MAX_TOKENS = 100;

export interface ApiTokensOptions {
  /** An `accessTokenGuard` with the same users. */
  guard: string;
  /** What users may choose from: names, or a label for each name. Without it, every token may do everything. */
  abilities?: readonly string[] | Record<string, string>;
  /** Default: no expiry. */
  expiresIn?: Duration;
}

/** Injectable with `apiTokens` on. */
@Injectable()
export class ApiTokens {
  /** @internal The label of each ability that a user may choose. */
  readonly labels: ReadonlyMap<string, string> | undefined;
  readonly #options: Partial<ApiTokensOptions>;

  /** @internal */
  constructor(
    { options }: Settings,
    private readonly users: AccountUsers,
    private readonly auth: AuthService,
    private readonly mailer: Mailer,
    private readonly calls: ServiceCalls,
  ) {
    this.#options = featureOptions('apiTokens', options.apiTokens, ['guard', 'abilities', 'expiresIn']);
    const { abilities, expiresIn } = this.#options;
    if (expiresIn !== undefined) duration(expiresIn, 'apiTokens.expiresIn');
    this.labels = abilities === undefined ? undefined : readAbilities(abilities);
  }

  /** @internal */
  onApplicationBootstrap(): void {
    const name = this.#options.guard ?? '';
    const guard = this.auth.guardNames().includes(name) && this.users.guardOfSameUsers(name);
    if (!(guard instanceof AccessTokenGuard))
      throw misconfigured('apiTokens.guard', 'must name an accessTokenGuard() with the same users.');
  }

  /** Oldest first. */
  async list(user: object): Promise<AccessToken[]> {
    return this.#guard.tokens(user);
  }

  /** Makes a token, and tells the owner. Throws a 422 for an ability that the option does not list. */
  create(user: object, input: { name?: unknown; abilities?: unknown }): Promise<IssuedToken> {
    return this.calls.run(async (t) => {
      const name = asText(input?.name).trim();
      const allowed = this.labels ? [...this.labels.keys()] : ['*'];
      const abilities = [...new Set([input?.abilities ?? (this.labels ? [] : '*')].flat())] as string[];
      const isFull = (await this.list(user)).length >= MAX_TOKENS;
      refuseIfAny({
        name: isFull ? t('error.tooManyTokens', { max: MAX_TOKENS }) : fieldProblem(name, NAME_FIELD, t),
        abilities: abilities.every((one) => allowed.includes(one))
          ? undefined
          : t('error.abilities', { abilities: allowed.join(', ') }),
      });
      const token = await this.#guard.issue(user, { name, abilities, expiresIn: this.#options.expiresIn });
      await this.mailer.announce('apiTokenCreated', user);
      return token;
    });
  }

  /** `false` if this user has no such token. */
  async revoke(user: object, id: string): Promise<boolean> {
    const revoked = await this.#guard.revoke(user, id);
    if (revoked) await this.users.emit('apiTokenRevoked', user);
    return revoked;
  }

  get #guard(): AccessTokenGuard {
    return this.users.guardNamed(this.#options.guard!) as AccessTokenGuard;
  }
}

function readAbilities(given: unknown): Map<string, string> {
  const entries: unknown[][] = Array.isArray(given)
    ? given.map((name: unknown) => [name, name])
    : Object.entries(given ?? {});
  const isText = (value: unknown) => typeof value === 'string' && value !== '';
  if (!given || typeof given !== 'object' || !entries.flat().every(isText))
    throw misconfigured(
      'apiTokens.abilities',
      "must be a list such as ['read', 'write'], or a label for each name.",
    );
  return new Map(entries as [string, string][]);
}
