import { createHash } from 'node:crypto';
import { readCredentials } from '../../providers/credentials.js';
import type { Users } from '../../providers/users.js';
import { misconfigured } from '../../support/errors.js';
import { assertKnownOptions } from '../../support/options.js';
import { handSecrets } from '../../support/without-secrets.js';
import type { AuthRequest } from '../auth-request.js';
import { asToken, bearerChallenge, parseBasic, parseBearer, triedBearer } from '../authorization.js';
import type { GuardKit } from '../guard-kit.js';
import { ProviderGuard } from '../provider.guard.js';

const SOURCES = {
  query: (request, key) => request.query[key],
  body: (request, key) => (request.body as Record<string, unknown> | null | undefined)?.[key],
  bearer: (request) => parseBearer(request.header('authorization')),
  basic: (request) => parseBasic(request.header('authorization'))?.password,
} satisfies Record<string, (request: AuthRequest, key: string) => unknown>;

export interface TokenGuardOptions<P extends string = string> {
  provider: P;
  /** Default `'api_token'`. */
  column?: string;
  /** Whether the column holds the token's SHA-256, in hex. Default `false`. */
  hash?: boolean;
  /** Where to look, in order. Default `['bearer']`: URLs get logged. */
  sources?: readonly ('bearer' | 'query' | 'body' | 'basic')[];
  /** The query or body field. Default `'api_token'`. */
  inputKey?: string;
}

/** Laravel's token guard: one token a user, in a column of the users table. */
export class TokenGuard<U extends object = object> extends ProviderGuard<U> {
  readonly #options: Required<TokenGuardOptions>;

  /** @internal */
  constructor(name: string, options: TokenGuardOptions, users: Users<U>, kit: GuardKit) {
    super(name, users, kit);
    assertKnownOptions(`guards.${name}`, options, ['provider', 'column', 'hash', 'sources', 'inputKey']);
    const {
      provider,
      column = 'api_token',
      hash = false,
      sources = ['bearer'],
      inputKey = 'api_token',
    } = options;
    if (
      !Array.isArray(sources) ||
      sources.length === 0 ||
      !sources.every((source: string) => Object.hasOwn(SOURCES, source))
    ) {
      throw misconfigured(`guards.${name}.sources`, `must list some of: ${Object.keys(SOURCES).join(', ')}.`);
    }
    this.#options = { provider, column, hash, sources, inputKey };
    users.extras?.useTokenColumn(column, `guards.${name}`);
  }

  /** @internal */
  get input(): Required<Pick<TokenGuardOptions, 'sources' | 'inputKey' | 'column'>> {
    return this.#options;
  }

  /** As in Laravel, this checks a token: `validate({ api_token })`. */
  override async validate(credentials: object): Promise<boolean> {
    return (await this.#find(asToken(readCredentials(credentials)[this.#options.inputKey]))) !== null;
  }

  /** Voids the user's token. */
  async revokeAll(user: U): Promise<void> {
    await this.assertNotImpersonating('revokeTokens');
    const { provider, extras, name } = this.users;
    if (extras) return extras.revokeApiToken(user, this.#options.column);
    if (!provider.updateColumn)
      throw new Error(`To revoke a token, the provider "${name}" needs updateColumn().`);
    await provider.updateColumn(user, this.#options.column, null);
  }

  /** @internal */
  override challenge(request: AuthRequest): string {
    return bearerChallenge(
      this.#tokenOf(request) !== undefined || triedBearer(request.header('authorization')),
    );
  }

  /** @internal */
  protected async resolve(request: AuthRequest): Promise<U | null> {
    const user = await this.#find(this.#tokenOf(request));
    // The app may have written this token during the suspension.
    if (user) await this.refuseIfSuspended(user);
    return user;
  }

  #tokenOf(request: AuthRequest): string | undefined {
    const { sources, inputKey } = this.#options;
    return sources.map((source) => asToken(SOURCES[source](request, inputKey))).find(Boolean);
  }

  async #find(token: string | undefined): Promise<U | null> {
    if (token === undefined) return null;
    const { column, hash } = this.#options;
    const stored = hash ? createHash('sha256').update(token).digest('hex') : token;
    const { extras } = this.users;
    return extras
      ? extras.retrieveByApiToken(column, stored)
      : handSecrets('retrieveByCredentials', [stored], () => this.users.byExact({ [column]: stored }));
  }
}
