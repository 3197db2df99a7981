import { Module } from '@nestjs/common';
import { getConnectionToken, getModelToken, MongooseModule } from '@nestjs/mongoose';
import mongoose, { Schema, type HydratedDocument } from 'mongoose';
import { describe, expect, expectTypeOf, it } from 'vitest';
import { AccountsModule } from '../../../src/accounts/index.js';
import { sessionGuard, tokenGuard, type ProviderDefinition } from '../../../src/index.js';
import { mongooseProvider, mongooseStore } from '../../../src/mongoose/index.js';
import { APP_URL, newPassword } from '../../e2e/accounts/support.js';
import { logs } from '../../support/lifecycle.js';
import { GUARDS, HASH, who } from '../support.js';
import { MONGO_URL } from './server.js';
import { ANN, ANN_ROW, appOn, appWith, database, schemaOf } from './support.js';

describe('with @nestjs/mongoose', () => {
  it.each([false, true])(
    'finds a model that another module keeps to itself (lazyConnection: %s)',
    async (lazyConnection) => {
      const { connection } = await database();
      await connection.collection('users').insertOne({ ...ANN_ROW });

      @Module({ imports: [MongooseModule.forFeature([{ name: 'User', schema: schemaOf() }])] })
      class UsersModule {}

      const imports = [
        MongooseModule.forRoot(MONGO_URL, { dbName: connection.name, lazyConnection }),
        UsersModule,
      ];
      const store = mongooseStore({ connection: getConnectionToken(), prefix: 'own_' });
      const app = await appOn({ model: getModelToken('User') }, { module: { imports }, store, audit: true });
      expect((await app.users.retrieveByCredentials(ANN)).email).toBe(ANN.email);
      const names = (await connection.listCollections()).map(({ name }) => name);
      expect(names).toEqual(
        expect.arrayContaining(['own_records', 'own_counters', 'own_audit', 'auth_records']),
      );
      expect(logs.lines).toEqual([]);
    },
  );
});

describe('start-up refuses', () => {
  it.each<[string, (model: any) => object, RegExp]>([
    [
      'a token that nobody provides',
      () => ({ model: 'UserModel' }),
      /"providers.users.model" needs a Mongoose model/,
    ],
    ["the schema's class", () => ({ model: class User {} }), /needs a Mongoose model/],
    ['a proxy', (model) => ({ model: new Proxy(model, {}) }), /has a proxy for a model/],
    ['a misspelt option', () => ({ relations: [] }), /"providers.users.relations" is no option/],
    [
      'a missing field',
      () => ({ columns: { password: 'hash' } }),
      /finds no field "hash" in the model "User"/,
    ],
    ['an unmarked operator', () => ({ scope: { email: { $ne: null } } }), /scope.email" matches nobody/],
  ])('%s', async (_, options, message) => {
    const model = (await database()).connection.model('User', schemaOf());
    await expect(appOn({ model, ...options(model) })).rejects.toThrow(message);
  });

  it.each([
    ['tokens.token', { tokens: [{ token: String }] }],
    ['tokens', { tokens: [String] }],
    ['local.keys.key', { local: new Schema({ keys: [{ key: String }] }) }],
  ])('a secret in the list "%s", which we could not write', async (column, more) => {
    const model = (await database()).connection.model('User', schemaOf(more));
    const guards = { ...GUARDS, legacy: tokenGuard({ provider: 'users', column }) };
    await expect(appOn({ model }, { guards })).rejects.toThrow(`"guards.legacy" cannot write "${column}"`);
    for (const name of ['password', 'rememberToken'])
      await expect(appOn({ model, columns: { [name]: column } })).rejects.toThrow(
        `Set "columns.${name}" to a field that holds one`,
      );
  });

  it.each([
    ['boss tema', 'finds no path "tema"'],
    [{ path: 'boss', populate: 'tema' }, 'finds no path "tema"'],
    ['seats.usr', 'finds no path "seats.usr"'],
    ['team', 'needs the model "Team"'],
  ])('to populate %j', async (populate, problem) => {
    const ref = (to: string) => ({ type: 'ObjectId', ref: to });
    const schema = schemaOf({ boss: ref('User'), team: ref('Team'), seats: [{ user: ref('User') }] });
    await expect(appWith(schema, [], { populate })).rejects.toThrow(`"providers.users.populate" ${problem}`);
  });

  it('a Mongoose whose driver cannot give a write up', async () => {
    const base = Object.assign(new mongoose.Mongoose(), { version: '8.9.5' });
    const model = (await database({}, { base })).connection.model('User', schemaOf());
    await expect(appOn({ model })).rejects.toThrow('needs Mongoose 8.10 or later, and this app has 8.9.5');
  });

  it("collections of a later release, and an audit log in a collection of the app's", async () => {
    const { model, connection } = await appWith(schemaOf(), [ANN_ROW]);
    await expect(appOn({ model }, { audit: { table: 'users' } })).rejects.toThrow('holds something else');
    await connection.collection('auth_records').updateOne({ _id: 'version' as any }, { $set: { v: 2 } });
    await expect(appOn({ model })).rejects.toThrow('has collections of version 2');
  });
});

describe('an app whose provider is its own', () => {
  it('keeps the audit log in its mongooseStore()', async () => {
    const { connection } = await database();
    const ann = { id: 1, email: ANN.email, password: HASH };
    const useValue = {
      retrieveById: () => ann,
      retrieveByCredentials: () => ann,
      validateCredentials: () => true,
    };
    const guards = { web: sessionGuard({ provider: 'users' }) };
    const app = await appOn(
      { model: 'unused' },
      { guards, providers: { users: { useValue } }, store: mongooseStore({ connection }), audit: true },
    );
    expect(await who(await app.login(ANN))).toBe(ANN.email);
    await expect.poll(() => connection.collection('auth_audit').countDocuments({ v: 1 })).toBeGreaterThan(0);
  });
});

describe("the user's type", () => {
  it('follows from a model, or is given beside a token', () => {
    const model = new mongoose.Mongoose().model('User', new Schema<{ email: string }>({ email: String }));
    type User = InstanceType<typeof model>;
    type Given = HydratedDocument<{ email: string }>;
    expectTypeOf(mongooseProvider({ model })).toEqualTypeOf<ProviderDefinition<User>>();
    expectTypeOf(mongooseProvider({ model: async (id) => (id ? model : null) })).toEqualTypeOf<
      ProviderDefinition<User>
    >();
    expectTypeOf(mongooseProvider<Given>({ model: 'UserModel' })).toEqualTypeOf<ProviderDefinition<Given>>();
    expectTypeOf<User['email']>().toEqualTypeOf<string>();
    expect(mongooseProvider({ model, populate: [{ path: 'team', select: 'name' }] }).kind).toBe('provider');
  });
});

describe('a sign-up whose create uses insertMany', () => {
  it.each<[string, object, object, string?]>([
    ['the address', { email: 1 }, {}],
    ['the address under a collation', { email: 1 }, { collation: { locale: 'en', strength: 2 } }],
    ['the address and another field', { email: 1, org: 1 }, { name: 'own' }],
    ['a field with a quote, and the address', { org: 1, email: 1 }, {}, 'a"b'],
    ['a field that names another, and the address', { org: 1, email: 1 }, { name: 'own' }, 'a", xemail: "b'],
  ])('reveals no address by a unique index on %s', async (_, keys, options, org = 'acme') => {
    const schema = schemaOf({ org: String, deletedAt: Date }).index(
      { ...keys },
      { ...options, unique: true },
    );
    const create = ({ email, passwordHash }: any): Promise<any> =>
      app.model.insertMany([{ email, org, password: passwordHash }]);
    const accounts = AccountsModule.forRoot({
      appUrl: APP_URL,
      mail: { transport: { sendMail() {} }, from: 'app@example.test' },
      emailVerification: true,
      registration: { create },
    } as any);
    // Deleted, so that only the index finds her.
    const app = await appWith(
      schema,
      [{ ...ANN_ROW, org, deletedAt: new Date() }],
      {},
      { module: { imports: [accounts] } },
    );
    const signUp = async (email: string) => {
      const { status, body } = await app
        .browser({ accept: 'application/json' })
        .post('/register', { email, ...newPassword() });
      return { status, body };
    };
    expect(app.users.duplicateField(await create(ANN).catch((error) => error))).toBe('email');
    expect(await signUp(ANN.email)).toEqual(await signUp('new@example.test'));
    expect(await app.model.countDocuments()).toBe(2);
  });
});
