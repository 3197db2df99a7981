import { Module } from '@nestjs/common';
import { getConnectionToken, getModelToken, MongooseModule } from '@nestjs/mongoose';
import mongoose, { Schema, type HydratedDocument } from 'mongoose';
import { describe, expect, expectTypeOf, it } from 'vitest';
import { sessionGuard, type ProviderDefinition } from '../../../src/index.js';
import { mongooseProvider, mongooseStore } from '../../../src/mongoose/index.js';
import { logs } from '../../support/lifecycle.js';
import { HASH, who } from '../support.js';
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
