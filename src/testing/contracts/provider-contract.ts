import { BcryptHasher } from '../../hashing/bcrypt.hasher.js';
import { HashQueue } from '../../hashing/hash-queue.js';
import type { Credentials, GenericUser, UserId, UserProvider } from '../../contracts/user-provider.js';
import { Users } from '../../providers/users.js';
import { isRefusal } from '../../support/errors.js';
import { inTenant, tagOf } from '../../support/tenant.js';
import { joining } from '../../support/transaction.js';
import { same, times, type DefineTest, type RolledBack } from './check.js';

/** A user for the suite. `password` is a bcrypt hash. */
export interface ContractUser {
  email: string;
  role: number;
  password: string | null;
}

/** What the suite needs to test some of the optional methods in full. */
export interface ProviderContractOptions {
  /** For `getTenantId`: the tenant of the users that `open` stores. The tests run in it. */
  tenant?: string;
  /** For `isInTransaction`. */
  rolledBack?: RolledBack;
  /** For `duplicateField`: stores one more user, as the app's sign-up does, in a table whose `email` is unique. */
  insert?(user: ContractUser): Promise<unknown>;
}

const [ANN, BOB, CAT] = ['ann@example.test', 'bob@example.test', 'cat@example.test'];
const hasher = new BcryptHasher(4, '$2b$', new HashQueue(64));

/**
 * Defines the tests that a user provider should pass. For each, `open` stores exactly the users
 * that it is given, in order, and gives a provider of them. Optional methods are tested if present.
 */
export function providerContract(
  it: DefineTest,
  open: (users: ContractUser[]) => UserProvider | Promise<UserProvider>,
  options: ProviderContractOptions = {},
): void {
  const tenant =
    options.tenant === undefined ? undefined : { id: options.tenant, tag: tagOf(options.tenant) };
  const test = (name: string, run: (subject: Subject) => Promise<void>) =>
    it(name, async () => {
      const provider = await open([
        { email: ANN, role: 1, password: await hasher.hash('ann-secret') },
        { email: BOB, role: 2, password: await hasher.hash('bob-secret') },
        { email: CAT, role: 2, password: null },
      ]);
      await inTenant(tenant, () => run(new Subject('contract', provider, tenant !== undefined)));
    });

  test('finds a user by credentials, and again by the id that a session keeps', async (users) => {
    const bob = await users.named(BOB);
    same([emailOf(bob), emailOf(await users.byKey(users.keyOf(bob)))], [BOB, BOB]);
    same(await users.find({ email: 'nobody@example.test' }), null);
  });

  test('takes no key with "password" in it as a condition', async (users) => {
    same(
      await users.find({ email: BOB, password: 'wrong', password_confirmation: 'x', newPassword: 'y' }),
      BOB,
    );
    for (const only of [{}, { password: 'ann-secret' }, { password: 'ann-secret', old_password: 'x' }])
      same(await users.find(only), null);
  });

  test('needs every other key to match, takes a list as "any of", and gives the first match', async (users) => {
    same([await users.find({ email: BOB, role: 2 }), await users.find({ email: BOB, role: 1 })], [BOB, null]);
    same(
      [await users.find({ email: BOB, role: [1, 2] }), await users.find({ email: BOB, role: [1, 3] })],
      [BOB, null],
    );
    same([await users.find({ role: 2 }), await users.find({ email: [CAT, ANN] })], [BOB, ANN]);
  });

  test('matches nobody with an empty or odd value', async (users) => {
    const odd = [
      undefined,
      null,
      {},
      [],
      { id: 1 },
      [null],
      [[ANN]],
      '',
      'a\0',
      "' OR '1'='1",
      '%',
      0,
      1.5,
      NaN,
      1e30,
      '1abc',
      '9'.repeat(30),
    ];
    for (const value of odd) {
      const what = `with ${JSON.stringify(value)}`;
      same(await users.find({ email: value }), null, `email ${what}`);
      same(await users.find({ email: ANN, role: value }), null, `role ${what}`);
      same(emailOf(await users.byId(value)), null, `id ${what}`);
    }
  });

  test('never ignores a key that it does not know', async (users) => {
    same(
      await users
        .find({ email: ANN, actve: 1 })
        .catch((error: unknown) => (isRefusal(error) ? null : Promise.reject(error))),
      null,
    );
  });

  test('accepts the right password only', async (users) => {
    const check = async (email: string, password: string) =>
      users.provider.validateCredentials(await users.named(email), { email, password });
    same(await check(ANN, 'ann-secret'), true);
    for (const wrong of ['bob-secret', 'ANN-SECRET', ' ann-secret'])
      same(await check(ANN, wrong), false, wrong);
    for (const any of ['null', 'ann-secret']) same(await check(CAT, any), false, 'a user without a password');
  });

  test('gives each caller a user object of its own, without the hash', async (users) => {
    const key = users.keyOf(await users.named(ANN));
    const found = await times(3, () => users.byKey(key));
    same([new Set(found).size, found.map(emailOf)], [3, [ANN, ANN, ANN]]);
    same(
      /\$2[aby]\$/.test(
        JSON.stringify(found, (_, value: unknown) => (typeof value === 'bigint' ? '' : value)),
      ),
      false,
      'a hash shows',
    );
  });

  test('knows a user by their own remember token only, and keeps it for a second device', async (users) => {
    const [ann, bob] = [await users.named(ANN), await users.named(BOB)];
    const token = await users.ensureRememberToken(ann);
    same(await users.ensureRememberToken(await users.named(ANN)), token, 'the second device');
    same(emailOf(await users.byRememberToken(users.keyOf(ann), token)), ANN);
    if (token === null) return;
    for (const wrong of [undefined, null, '', {}, [], { id: 1 }, token.slice(1), token.toUpperCase()]) {
      for (const user of [ann, bob])
        same(
          emailOf(await users.provider.retrieveByToken?.(users.idOf(user) as UserId, wrong as string)),
          null,
        );
    }
    same(emailOf(await users.byRememberToken(users.keyOf(bob), token)), null);
    await users.replaceRememberToken(ann);
    same(emailOf(await users.byRememberToken(users.keyOf(ann), token)), null, 'a replaced token');
  });

  test('shows a change of password, and upgrades only the hash that it expected', async (users) => {
    const { provider } = users;
    const ann = await users.named(ANN);
    const stored = async () => users.hashOf(await users.reload(ann));
    const [old, next] = [await stored(), await hasher.hash('new-secret')];
    same(await hasher.verify('ann-secret', old), true, 'getPasswordHash() gives the hash');
    if (!provider.updatePassword) return;
    same([await provider.updatePassword(ann, next, 'not-the-stored-hash'), await stored()], [false, old]);
    await provider.updatePassword(ann, next, old);
    same(await stored(), next);
    same(
      await provider.validateCredentials(await users.named(BOB), { password: 'bob-secret' }),
      true,
      "another user's password",
    );
  });

  test('loads several users at once, leaves out those who do not exist, and makes new objects each time', async (users) => {
    const { provider } = users;
    if (!provider.retrieveByIds) return;
    const [ann, bob] = [await users.named(ANN), await users.named(BOB)].map(
      (one) => users.idOf(one) as UserId,
    );
    const load = async (...ids: UserId[]) => provider.retrieveByIds!(ids);
    const [both, again] = [await load(bob!, ann!), await load(ann!)];
    same([both.map((one) => String(emailOf(one))).sort(), again.map(emailOf)], [[ANN, BOB], [ANN]]);
    same(both.includes(again[0]!), false, 'an object is given twice');
    same(
      await hasher.verify('ann-secret', users.hashOf(again[0]!)),
      true,
      'getPasswordHash() gives the hash',
    );
    if (typeof ann === 'number') same((await load(ann, 2 ** 30)).map(emailOf), [ANN]);
  });

  test("names a user's tenant", async (users) => {
    const id = users.provider.getTenantId?.(await users.named(ANN));
    if (tenant && users.provider.getTenantId) same(String(id), tenant.id);
  });

  test('knows when it is in a transaction, whose rollback undoes its write', async (users) => {
    const { provider } = users;
    if (!provider.isInTransaction) return;
    const ann = await users.named(ANN);
    same(provider.isInTransaction(), false, 'outside a transaction');
    if (!options.rolledBack) return;
    const stored = async () => users.hashOf(await users.reload(ann));
    const [old, next] = [await stored(), await hasher.hash('new-secret')];
    let inside: unknown;
    await options.rolledBack((transaction) =>
      joining(transaction, async () => {
        await provider.updatePassword?.(ann, next);
        inside = [provider.isInTransaction!(), await stored()];
      }),
    );
    same([inside, await stored()], [[true, provider.updatePassword ? next : old], old]);
  });

  test('gives a sample of the stored hashes', async (users) => {
    if (!users.provider.sampleHashes) return;
    const stored = [await users.named(ANN), await users.named(BOB)].map((one) => users.hashOf(one));
    same([...new Set(await users.provider.sampleHashes())].sort(), stored.sort());
  });

  test('names the field of a duplicate key, and of no other error', async ({ provider }) => {
    if (!provider.duplicateField) return;
    for (const other of [new Error('Connection refused'), 'email', null, undefined])
      same(provider.duplicateField(other), undefined, String(other));
    if (!options.insert) return;
    const error = await options
      .insert({ email: BOB, role: 3, password: null })
      .catch((thrown: unknown) => thrown);
    same(
      ['email', ''].includes(provider.duplicateField(error)!),
      true,
      `it gives "email", or "" for ${String(error)}`,
    );
  });
}

/** Asks the provider as guards do. */
class Subject extends Users {
  async find(credentials: Credentials): Promise<unknown> {
    return emailOf(await this.byCredentials(credentials));
  }

  async named(email: string): Promise<object> {
    const user = await this.byCredentials({ email });
    if (!user) throw new Error(`The provider does not find ${email}.`);
    return user;
  }
}

function emailOf(user: object | null | undefined): unknown {
  return user ? (user as GenericUser).email : null;
}
