import type { LastingRecords } from '../../records/lasting/lasting-records.js';
import type { Users } from '../../providers/users.js';
import type { Entry } from '../../records/records.js';
import { doubtAbout, FOREVER, MINUTE } from '../../support/duration.js';
import { LogOnce } from '../../support/log-once.js';
import { assertKnownOptions } from '../../support/options.js';
import { RecentMap } from '../../support/recent-map.js';
import { digest, safeEqual } from '../../support/secrets.js';
import { tenantName } from '../../support/tenant.js';
import type { GuardRequest } from '../auth-request.js';
import { bearerChallenge, parseBearer, triedBearer } from '../authorization.js';
import type { GuardKit } from '../guard-kit.js';
import { ProviderGuard } from '../provider.guard.js';
import type { FormerTokens, OpenFormerTokens, SanctumOptions } from './former-tokens.js';
import { newAccessToken, parseAccessToken } from './access-token-format.js';
import { readIssueOptions, type IssueOptions } from './issue-options.js';
import { toAccessToken, type AccessToken, type TokenEntry } from './token-entry.js';
import { touchesFor } from './touches-for.js';

export interface AccessTokenGuardOptions<P extends string = string> {
  provider: P;
  /** Also admits, lists and revokes the tokens that Laravel Sanctum issued. */
  sanctum?: SanctumOptions;
}

export interface IssuedToken {
  id: string;
  /** Shown this once: only its hash is stored. */
  plainText: string;
}

type StoredToken = TokenEntry['value'] & { guard: string; user: string; digest: string };

/** Many named tokens a user, kept in the lasting store. */
export class AccessTokenGuard<U extends object = object> extends ProviderGuard<U> {
  readonly #records: LastingRecords<StoredToken>;
  readonly #former?: FormerTokens<U>;
  /** Whom each token named last time, so that the token and the user can be read side by side. */
  readonly #userKeys = new RecentMap<string>(2_000_000);
  readonly #log = new LogOnce();

  /** @internal */
  constructor(
    name: string,
    options: AccessTokenGuardOptions,
    users: Users<U>,
    kit: GuardKit,
    openFormer?: OpenFormerTokens<U>,
  ) {
    super(name, users, kit);
    assertKnownOptions(`guards.${name}`, options, ['provider', 'sanctum']);
    this.#records = kit.userRecords.lasting('token', { provider: users.name });
    if (options.sanctum !== undefined)
      this.#former = openFormer?.(options.sanctum, users, kit, `guards.${name}.sanctum`);
  }

  /** @internal */
  async onApplicationBootstrap(): Promise<void> {
    await this.#former?.start();
  }

  async issue(user: U, options: IssueOptions): Promise<IssuedToken> {
    await this.assertNotImpersonating('issue');
    const { name, abilities, lifetime } = readIssueOptions(options);
    const doubt = doubtAbout(options.expiresIn, 'expiresIn');
    if (doubt) this.#log.warn('expiresIn', `A token's ${doubt}`);
    const key = this.users.keyOf(user);
    const account = this.users.ownerOf(key);
    const request = this.context.find();
    // Trading a password for a token is a login too.
    if (request?.passwordShown.has(account) && !request.hasAdmitted(account))
      await this.passGates(request, user, 'token');

    const { id, secret, plainText } = newAccessToken();
    const createdAt = Date.now();
    await this.#records.put({
      id,
      owner: await this.#records.ownerOf(user),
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
    try {
      // A reset or a suspension that came while this request was under way has not seen this token.
      await this.held.assertKept(user);
      await this.refuseIfSuspended(user);
    } catch (error) {
      await this.#records.delete(id);
      throw error;
    }
    await this.record('apiTokenCreated', user);
    return { id, plainText };
  }

  /** Oldest first. */
  async tokens(user: U): Promise<AccessToken[]> {
    const tokens = [...((await this.#former?.list(user)) ?? []), ...(await this.#ownedBy(user))];
    return tokens.sort((a, b) => a.value.createdAt - b.value.createdAt).map(toAccessToken);
  }

  /** `false` if this user has no such token. */
  async revoke(user: U, id: string): Promise<boolean> {
    await this.assertNotImpersonating('revoke');
    const key = this.users.keyOf(user);
    const token = await this.#records.get(id);
    const isOurs = token?.value.guard === this.name && (await this.#records.belongsTo(token, key));
    const revoked = isOurs
      ? await this.#records.delete(id)
      : ((await this.#former?.revoke(user, id)) ?? false);
    if (revoked) await this.record('apiTokenRevoked', user);
    return revoked;
  }

  async revokeAll(user: U): Promise<void> {
    await this.assertNotImpersonating('revokeTokens');
    const revoked = await this.#records.deleteAll((await this.#ownedBy(user)).map(({ id }) => id));
    const hadFormer = await this.#former?.revokeAll(user);
    if (hadFormer || revoked > 0) await this.record('apiTokenRevoked', user);
  }

  /** The token that this request came with. */
  async currentToken(): Promise<AccessToken | null> {
    const token = await this.#current();
    return token ? toAccessToken(token) : null;
  }

  /** Revokes the token that this request came with. */
  async logout(): Promise<void> {
    const user = await this.user();
    const token = await this.#current();
    if (token) await (token.isFormer ? this.#former! : this.#records).delete(token.id);
    const request = this.context.get();
    request.setUser(this.name, null);
    if (user) await this.emit(request, 'logout', { user });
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
    const bearer = parseBearer(request.header('authorization'));
    const sent = parseAccessToken(bearer);
    if (!sent && bearer && this.#former) {
      const admitted = await this.#former.admit(bearer);
      // The former app may still run, and have issued this token during the suspension.
      if (admitted) await this.refuseIfSuspended(admitted.user);
      request.stateOf(this.name).admittedBy = admitted?.token;
      return admitted?.user ?? null;
    }
    if (!sent) return null;
    const sentDigest = digest(sent.secret);
    const hint = tenantName(sentDigest);
    const expected = this.#userKeys.get(hint);
    const [token, early] = await Promise.all([
      this.#records.get(sent.id),
      expected && this.users.byKey(expected),
    ]);
    if (token?.value.guard !== this.name || !safeEqual(token.value.digest, sentDigest)) {
      this.#userKeys.delete(hint);
      return null;
    }
    // A guard of this name may since have been given the users of another table.
    if (!(await this.#records.belongsTo(token, token.value.user))) return null;
    if (token.value.user !== expected) this.#userKeys.set(hint, token.value.user);
    const user = token.value.user === expected ? early : await this.users.byKey(token.value.user);
    if (!user) {
      // The user is gone. Delete the token, or it would admit a new user who is given the same id.
      if (!this.users.isInTransaction) await this.#records.delete(token.id);
      return null;
    }
    request.stateOf(this.name).admittedBy = token;
    await this.#touch(token);
    return user;
  }

  async #current(): Promise<TokenEntry | undefined> {
    return (await this.user())
      ? (this.context.get().stateOf(this.name).admittedBy as TokenEntry | undefined)
      : undefined;
  }

  async #ownedBy(user: U): Promise<Entry<StoredToken>[]> {
    const tokens = await this.#records.listOf(user);
    return tokens.filter(({ value }) => value.guard === this.name);
  }

  /** Nothing depends on the last use, so a failed write refuses nobody. */
  async #touch({ id, value }: Entry<StoredToken>): Promise<void> {
    const now = Date.now();
    const isDue = ({ lastUsedAt }: StoredToken) => lastUsedAt === null || now - lastUsedAt >= MINUTE;
    if (!isDue(value)) return;
    await (
      await touchesFor(this.users, this.kit.store)
    ).note("Noting a token's last use", id, () =>
      this.#records.update(id, (token) =>
        isDue(token.value) ? { value: { ...token.value, lastUsedAt: now } } : undefined,
      ),
    );
  }
}
