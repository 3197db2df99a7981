import type { Users } from '../../providers/users.js';
import { Records, type Entry } from '../../store/records.js';
import { FOREVER, MINUTE, parseDuration, type Duration } from '../../support/duration.js';
import { AuthException, logger, messageOf, unauthenticated } from '../../support/errors.js';
import { assertKnownOptions } from '../../support/options.js';
import { digest, safeEqual } from '../../support/secrets.js';
import type { GuardRequest } from '../auth-request.js';
import { bearerChallenge, parseBearer, triedBearer } from '../authorization.js';
import type { GuardKit } from '../guard-kit.js';
import { ProviderGuard } from '../provider.guard.js';
import { newAccessToken, parseAccessToken } from './access-token-format.js';

export interface AccessTokenGuardOptions<P extends string = string> {
  provider: P;
}

export interface IssueOptions {
  name: string;
  /** Default `['*']`: everything. */
  abilities?: readonly string[];
  /** Default: no expiry. */
  expiresIn?: Duration;
}

export interface IssuedToken {
  id: string;
  /** Shown this once: only its hash is stored. */
  plainText: string;
}

export interface AccessToken {
  id: string;
  name: string;
  abilities: string[];
  createdAt: Date;
  expiresAt: Date | null;
  /** Written at most once a minute. */
  lastUsedAt: Date | null;
}

interface StoredToken {
  guard: string;
  user: string;
  digest: string;
  name: string;
  abilities: string[];
  createdAt: number;
  expires: boolean;
  lastUsedAt: number | null;
}

/** Many named tokens a user, kept in the auth store. */
export class AccessTokenGuard<U extends object = object> extends ProviderGuard<U> {
  readonly #records: Records<StoredToken>;
  readonly #touching = new Set<string>();

  /** @internal */
  constructor(name: string, options: AccessTokenGuardOptions, users: Users<U>, kit: GuardKit) {
    super(name, users, kit);
    assertKnownOptions(`guards.${name}`, options, ['provider']);
    this.#records = new Records(kit.store, 'token');
  }

  async issue(user: U, options: IssueOptions): Promise<IssuedToken> {
    const { name, abilities, lifetime } = readIssueOptions(options);
    const key = this.users.keyOf(user);
    const owner = this.users.ownerOf(key);
    const request = this.context.find();
    // Trading a password for a token is a login too.
    const stamp = request?.passwordShown.get(owner);
    if (request && stamp && !request.hasAdmitted(owner)) await this.passGates(request, user, 'token');

    const { id, secret, plainText } = newAccessToken();
    const createdAt = Date.now();
    await this.#records.put({
      id,
      owner,
      expiresAt: createdAt + (lifetime ?? FOREVER),
      value: {
        guard: this.name,
        user: key,
        digest: digest(secret),
        name,
        abilities,
        createdAt,
        expires: lifetime !== undefined,
        lastUsedAt: null,
      },
    });
    // A reset that came while the old password was being checked has not seen this token.
    if (stamp && !(await this.matchesPasswordStamp(user, stamp))) {
      await this.#records.delete(id);
      throw unauthenticated();
    }
    return { id, plainText };
  }

  /** Oldest first. */
  async tokens(user: U): Promise<AccessToken[]> {
    return (await this.#ownedBy(user)).sort((a, b) => a.value.createdAt - b.value.createdAt).map(describe);
  }

  /** `false` if this user has no such token. */
  async revoke(user: U, id: string): Promise<boolean> {
    const owner = this.users.accountOf(user);
    const token = await this.#records.get(id);
    return token?.owner === owner && token.value.guard === this.name && this.#records.delete(id);
  }

  async revokeAll(user: U): Promise<void> {
    await Promise.all((await this.#ownedBy(user)).map(({ id }) => this.#records.delete(id)));
  }

  /** The token that this request came with. */
  async currentToken(): Promise<AccessToken | null> {
    const token = await this.#current();
    return token ? describe(token) : null;
  }

  /** Revokes the token that this request came with. */
  async logout(): Promise<void> {
    const user = await this.user();
    const token = await this.#current();
    if (token) await this.#records.delete(token.id);
    const request = this.context.get();
    request.setUser(this.name, null);
    await this.emit(request, 'logout', { user });
  }

  override async can(ability: string): Promise<boolean> {
    const abilities = (await this.#current())?.value.abilities ?? ['*'];
    return (await this.check()) && (abilities.includes('*') || abilities.includes(ability));
  }

  /** @internal */
  override challenge(request: GuardRequest): string {
    return bearerChallenge(triedBearer(request.header('authorization')));
  }

  /** @internal */
  protected async resolve(request: GuardRequest): Promise<U | null> {
    const sent = parseAccessToken(parseBearer(request.header('authorization')));
    const token = sent && (await this.#records.get(sent.id));
    if (!sent || token?.value.guard !== this.name || !safeEqual(token.value.digest, digest(sent.secret)))
      return null;
    // The owner names the provider, which a guard of this name may since have swapped for another table.
    if (token.owner !== this.users.ownerOf(token.value.user)) return null;
    const user = await this.users.byKey(token.value.user);
    if (!user) {
      // For good, as with a login: the id may be given to somebody else.
      await this.#records.delete(token.id);
      return null;
    }
    request.stateOf(this.name).proof = token;
    await this.#touch(token);
    return user;
  }

  async #current(): Promise<Entry<StoredToken> | undefined> {
    return (await this.user())
      ? (this.context.get().stateOf(this.name).proof as Entry<StoredToken> | undefined)
      : undefined;
  }

  async #ownedBy(user: U): Promise<Entry<StoredToken>[]> {
    const tokens = await this.#records.list(this.users.accountOf(user));
    return tokens.filter(({ value }) => value.guard === this.name);
  }

  /** Nothing depends on the last use, so a failed write refuses nobody. */
  async #touch({ id, value }: Entry<StoredToken>): Promise<void> {
    const now = Date.now();
    const isDue = ({ lastUsedAt }: StoredToken) => lastUsedAt === null || now - lastUsedAt >= MINUTE;
    if (!isDue(value) || this.#touching.has(id)) return;
    this.#touching.add(id);
    try {
      await this.#records.update(id, (token) =>
        isDue(token.value) ? { value: { ...token.value, lastUsedAt: now } } : undefined,
      );
    } catch (error) {
      logger.warn(`A token's last use was not recorded: ${messageOf(error)}`);
    } finally {
      this.#touching.delete(id);
    }
  }
}

/** These often come straight from a request. */
function readIssueOptions({ name, abilities = ['*'], expiresIn }: IssueOptions) {
  const refuse = (message: string) => new AuthException('invalid_token_options', message);
  const isLabel = (value: unknown) => typeof value === 'string' && value !== '' && value.length <= 255;
  if (!isLabel(name)) throw refuse('A token needs a "name" of 1 to 255 characters.');
  if (!Array.isArray(abilities) || abilities.length > 100 || !abilities.every(isLabel)) {
    throw refuse('"abilities" must be a list of at most 100 texts.');
  }
  try {
    const lifetime = expiresIn === undefined ? undefined : parseDuration(expiresIn, 'expiresIn');
    return { name, abilities: [...(abilities as string[])], lifetime };
  } catch {
    throw refuse(`"expiresIn" must be milliseconds, or text such as '30d'.`);
  }
}

function describe({ id, value, expiresAt }: Entry<StoredToken>): AccessToken {
  return {
    id,
    name: value.name,
    abilities: [...value.abilities],
    createdAt: new Date(value.createdAt),
    expiresAt: value.expires ? new Date(expiresAt) : null,
    lastUsedAt: value.lastUsedAt === null ? null : new Date(value.lastUsedAt),
  };
}
