import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import mongoose from 'mongoose';
import { describe, expect, it, vi } from 'vitest';
import { memoryStore } from '../../../src/index.js';
import { mongooseStore } from '../../../src/mongoose/index.js';
import { forever, Records } from '../../../src/records/records.js';
import { run } from '../../support/app.js';
import { cleanUp, logs, pause } from '../../support/lifecycle.js';
import { HASH, who } from '../support.js';
import { ANN, ANN_ROW, appOn, appWith, database, schemaOf } from './support.js';

const NEW = 'a-new-secret';
const PATIENCE = { timeout: 15_000, interval: 50 };
const STRICT = { serverApi: { version: '1', strict: true, deprecationErrors: true } } as const;
const APIS = Object.entries({ 'any command': {}, 'only the Stable API': STRICT });

async function appUsing(options: mongoose.ConnectOptions, timeout: '300ms' | '2s') {
  const { connection, relay } = await database(options);
  const model = connection.model<any>('User', schemaOf({ name: String }));
  await model.collection.insertOne({ ...ANN_ROW });
  const stored = () => model.collection.findOne();
  return { ...(await appOn({ model, timeout })), model, connection, relay, stored };
}

describe('our collections', () => {
  it("find an owner's records by an index, also with only the Stable API", async () => {
    const { connection } = await database(STRICT);
    await mongooseStore({ connection }).open().list('login', 'ann');
    const records = connection.collection('auth_records');
    const { queryPlanner } = await records.find({ owner: 'login:ann' }).explain('queryPlanner');
    expect(JSON.stringify(queryPlanner.winningPlan)).toContain('owner_1');
  });

  it('have TTL indexes, which cannot reach a lasting record', async () => {
    const app = await appWith(schemaOf(), [ANN_ROW]);
    await app.attempt({ ...ANN, password: 'wrong' });
    await app.login(ANN);
    await new Records(app.store, 'totp').put(forever('ann', {}));
    const [records, counters] = ['auth_records', 'auth_counters'].map((name) =>
      app.connection.db!.collection<any>(name),
    );
    for (const collection of [records!, counters!])
      expect(await collection.indexes()).toContainEqual(
        expect.objectContaining({ key: { purgeAt: 1 }, expireAfterSeconds: 600 }),
      );
    for (const row of [await records!.findOne({ _id: /^login:/ }), await counters!.findOne()])
      expect(row).toMatchObject({ v: 1, purgeAt: new Date(row.expiresAt) });
    expect(await records!.findOne({ _id: 'totp:ann' })).toMatchObject({ v: 1, purgeAt: null });
  });

  it('answer 503 for a record of a later release, and log nobody out', async () => {
    const app = await appWith(schemaOf(), [ANN_ROW]);
    const browser = await app.login(ANN);
    const setVersion = (v: number) =>
      app.connection.db!.collection<any>('auth_records').updateMany({ _id: /^login:/ }, { $set: { v } });
    await setVersion(2);
    expect(await who(browser)).toBe(503);
    await setVersion(1);
    expect(await who(browser)).toBe(ANN.email);
  });

  it('are set up again after a drop, except in production, where that is an outage', async () => {
    const app = await appWith(schemaOf(), [ANN_ROW]);
    await app.connection.dropCollection('auth_records');
    cleanUp(() => vi.unstubAllEnvs());
    vi.stubEnv('NODE_ENV', 'production');
    await expect(app.store.get('totp', 'ann')).rejects.toMatchObject({ code: 'auth_unavailable' });
    await expect(app.store.list('totp', 'ann')).rejects.toMatchObject({ code: 'auth_unavailable' });
    vi.unstubAllEnvs();
    expect(await who(await app.login(ANN))).toBe(ANN.email);
    expect(await app.connection.collection('auth_records').indexes()).toHaveLength(3);
  });

  it('are scanned in batches, each kind by itself', async () => {
    const { connection } = await database();
    const store: any = mongooseStore({ connection }).open();
    await store.start();
    const ids = Array.from({ length: 1001 }, (_, index) => String(index));
    await connection
      .db!.collection<any>('auth_records')
      .insertMany([...ids.map((id) => `a:${id}`), 'ab:1'].map((_id) => ({ _id })));
    const found = [];
    for await (const keys of store.gatehouseExtras.scan(['a'])) found.push(...keys);
    expect(found).toEqual(ids.sort().map((id) => ({ kind: 'a', id })));
  });
});

describe('a server that refuses writes', () => {
  const WRITES = ['insert', 'update', 'delete', 'findAndModify', 'createIndexes'];
  const [UNAUTHORIZED, WRITES_BLOCKED] = [13, 371];

  async function open() {
    const { connection, relay } = await database();
    const model = connection.model<any>('User', schemaOf());
    const refuse = (commands: string[], code: number) =>
      (relay.refuse = (one) => (commands.includes(one) ? code : undefined));
    return { model, refuse, ann: await model.create(ANN_ROW) };
  }

  it('for lack of a privilege stops start-up as the store, and leaves lasting records in another', async () => {
    const { model, refuse } = await open();
    refuse([...WRITES, 'listCollections'], UNAUTHORIZED);
    await expect(appOn({ model })).rejects.toThrow(/could not set up the auth_\* collections.*readWrite/);
    const app = await appOn({ model }, { store: memoryStore() });
    expect(logs.lines.join()).toContain('stay in "store"');
    expect(await who(await app.login(ANN))).toBe(ANN.email);
  });

  it('for now serves the logins and tokens that it has, also after a restart', async () => {
    const { model, refuse, ann } = await open();
    const first = await appOn({ model });
    const browser = await first.login(ANN);
    const { plainText: token } = await first.auth.guard('api').issue(ann, { name: 'cli' });
    refuse(WRITES, WRITES_BLOCKED);
    const [second, apart] = [await appOn({ model }), await appOn({ model }, { store: memoryStore() })];
    expect(await who(Object.assign(browser, { url: second.url }))).toBe(ANN.email);
    expect([await apart.holderOf(token, 'api'), await second.attempt(ANN)]).toEqual([ANN.email, 503]);
  });

  it('once, as when two upserts race, still counts', async () => {
    const { connection, relay } = await database();
    const store = mongooseStore({ connection }).open();
    await store.increment('key', 60_000);
    const codes = [11000];
    relay.refuse = (command) => (command === 'findAndModify' ? codes.pop() : undefined);
    expect([(await store.increment('key', 60_000)).count, codes]).toEqual([2, []]);
  });
});

describe("the app's own settings", () => {
  it('move no read off the primary, and leave no write unacknowledged', async () => {
    const { connection } = await database({ readPreference: 'secondary', w: 0, monitorCommands: true });
    const schema = schemaOf(
      { boss: { type: 'ObjectId', ref: 'User' } },
      { read: 'secondary', autoCreate: false },
    );
    const model = connection.model<any>(
      'User',
      schema.pre('findOne', () => undefined),
    );
    const _id = new mongoose.Types.ObjectId();
    await connection
      .db!.collection('users')
      .insertOne({ ...ANN_ROW, _id, boss: _id }, { writeConcern: { w: 1 } });
    const commands: any[] = [];
    connection.getClient().on('commandStarted', ({ command }) => commands.push(command));
    const app = await appOn({ model, populate: { path: 'boss', populate: 'boss' } }, { audit: true });
    const browser = await app.login(ANN);
    const { status } = await run(browser, async (auth) => auth.changePassword(await auth.user(), NEW));
    expect([status, await who(browser)]).toEqual([200, ANN.email]);
    // On a direct connection, the driver sends "primaryPreferred" for "primary".
    expect(
      commands.filter((one) => one.$readPreference?.mode === 'secondary' || one.writeConcern?.w === 0),
    ).toEqual([]);
    expect(commands.filter((one) => one.update === 'users')).toHaveLength(1);
  });

  it.each([
    [
      { w: 'majority', j: true },
      { w: 'majority', j: true },
    ],
    [{ w: 0 }, { w: 1 }],
  ] as const)("give our writes to users the schema's write concern %j", async (writeConcern, sent) => {
    const { connection } = await database({ w: 1, monitorCommands: true });
    const model = connection.model<any>('User', schemaOf({}, { writeConcern, autoCreate: false }));
    await connection.db!.collection('users').insertOne({ ...ANN_ROW });
    const [app, concerns] = [await appOn({ model }), [] as unknown[]];
    connection.getClient().on('commandStarted', ({ command }) => {
      if (command.update === 'users') concerns.push(command.writeConcern);
    });
    const ann = await app.users.retrieveByCredentials(ANN);
    await app.auth.changePassword(ann, NEW);
    await connection.transaction((session) => app.auth.within(session).changePassword(ann, NEW));
    expect(concerns).toEqual([sent, undefined]);
  });

  it('put nothing of ours into a transaction by transactionAsyncLocalStorage', async () => {
    const base = new mongoose.Mongoose().set('transactionAsyncLocalStorage', true);
    const { connection } = await database({}, { base });
    const model = connection.model<any>(
      'User',
      schemaOf({ name: String }).pre('findOne', () => undefined),
    );
    const ann = await model.create({ ...ANN_ROW, name: 'Ann' });
    const app = await appOn({ model });
    const browser = await app.login(ANN);
    const copy = browser.copy();
    let name: unknown;
    await run(browser, (auth) =>
      connection.transaction(async () => {
        await model.updateOne({}, { name: 'Uncommitted' });
        name = (await app.users.retrieveById(ann.id)).name;
        await auth.logout();
        throw new Error('Roll back');
      }),
    );
    expect([name, await who(copy), (await model.findOne()).name]).toEqual(['Ann', 401, 'Ann']);
  });
});

describe('auth.within()', () => {
  it("refuses another client's session", async () => {
    const app = await appWith(schemaOf(), [ANN_ROW]);
    const session = await (await database()).connection.startSession();
    expect(() => app.auth.within(session)).toThrow('auth.within() takes');
    await session.endSession();
  });

  it('lets the driver retry after a write conflict, with no value in the error', async () => {
    const app = await appWith(schemaOf({ name: String }), [ANN_ROW]);
    const [browser, errors] = [await app.login(ANN), [] as unknown[]];
    const { status } = await run(browser, (auth) =>
      app.connection.transaction(async (session) => {
        await app.model.findOne().session(session);
        if (errors.length === 0) await app.model.updateOne({}, { name: 'Meanwhile' });
        await auth
          .within(session)
          .changePassword(await auth.user(), NEW)
          .catch((error: unknown) => {
            errors.push(error);
            throw error;
          });
      }),
    );
    expect([status, await who(browser), await app.attempt({ ...ANN, password: NEW })]).toEqual([
      200,
      ANN.email,
      302,
    ]);
    expect(errors).toMatchObject([{ code: 112, message: "MongoDB's error 112 WriteConflict" }]);
    expect(inspect(errors, { depth: 9 })).not.toMatch(/\$2[aby]\$|ann@/);
    expect(logs.lines).toEqual([]);
  });

  it.each(APIS)('aborts the transaction when its write gets no answer in time, with %s', async (_, api) => {
    const app = await appUsing(api, '300ms');
    const [ann, gate] = [await app.model.findOne(), pause()];
    const session = await app.connection.startSession();
    session.startTransaction();
    await app.model.updateOne({}, { name: 'Changed' }, { session });
    app.relay.hold = (command) => (command === 'update' ? gate.wait() : undefined);
    await expect(app.auth.within(session).changePassword(ann, NEW)).rejects.toMatchObject({
      code: 'auth_unavailable',
    });
    gate.release();
    await expect(session.commitTransaction()).rejects.toThrow();
    await session.endSession();
    expect(await app.stored()).toEqual({ ...ANN_ROW, _id: ann._id });
  });
});

describe('a write that we have given up', () => {
  it('is not sent when the server is back, and no wait outlasts the timeout', async () => {
    // What must succeed goes through the patient app: a busy server can take longer than half a second.
    const app = await appWith(schemaOf(), [ANN_ROW]);
    const hasty = await appOn({ model: app.model }, { timeout: '500ms' });
    const browser = Object.assign(await app.login(ANN), { url: hasty.url });
    const ann = await app.users.retrieveByCredentials(ANN);
    app.relay.cut();
    const start = performance.now();
    expect(await who(browser)).toBe(503);
    await expect(hasty.users.updatePassword(ann, 'late')).rejects.toMatchObject({ code: 'auth_unavailable' });
    await expect(hasty.store.increment('late', 60_000)).rejects.toMatchObject({ code: 'auth_unavailable' });
    // Mongoose would buffer for ten seconds, and the driver look for a server for thirty.
    expect(performance.now() - start).toBeLessThan(9000);
    app.relay.isDown = false;
    await expect.poll(() => who(browser), PATIENCE).toBe(ANN.email);
    await sleep(300);
    expect([(await app.stored()).password, (await app.store.increment('late', 60_000)).count]).toEqual([
      HASH,
      1,
    ]);
  });

  it.each(APIS)('never lands after its 503, if it got to the server late, with %s', async (_, api) => {
    const app = await appUsing(api, '2s');
    const ann = await app.model.findOne();
    await app.connection.transaction(async (session) => {
      await app.model.updateOne({}, { name: 'Held' }, { session });
      app.relay.hold = (command) => (command === 'update' ? sleep(1500) : undefined);
      await expect(app.users.updatePassword(ann, 'late')).rejects.toMatchObject({ code: 'auth_unavailable' });
    });
    await sleep(500);
    expect(await app.stored()).toMatchObject({ name: 'Held', password: HASH });
  });
});
