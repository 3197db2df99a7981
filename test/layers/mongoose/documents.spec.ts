import { AsyncLocalStorage } from 'node:async_hooks';
import { inspect } from 'node:util';
import { Schema, Types } from 'mongoose';
import { describe, expect, it } from 'vitest';
import { logs } from '../../support/lifecycle.js';
import { HASH, PASSWORD, who } from '../support.js';
import { ANN, ANN_ROW, appOn, appWith, database, schemaOf } from './support.js';

const shown = (user: any) =>
  JSON.stringify([user, user.toObject({ getters: true })]) + inspect(user, { depth: 9 });
const withHook = (schema: Schema<any>) => schema.pre(/^find/, () => undefined);
const WAYS = { 'without hooks': (schema: Schema<any>) => schema, 'with hooks': withHook };

describe.each(Object.entries(WAYS))('a user of a model %s', (_, prepare) => {
  it('has its getters, virtuals, methods and aliases, and nothing that has select: false', async () => {
    const schema = schemaOf({
      n: { type: String, alias: 'name', get: (name: string) => name?.toUpperCase() },
      notes: { type: String, select: false },
      keys: [new Schema({ label: String, key: { type: String, select: false } })],
    });
    schema.virtual('domain').get(function (this: any) {
      return this.email.split('@')[1];
    });
    schema.method('greet', function (this: any) {
      return `Hello ${this.name}`;
    });
    const row = { ...ANN_ROW, n: 'Ann', notes: 'private', keys: [{ label: 'a', key: 'private' }] };
    const { users, model } = await appWith(prepare(schema), [row]);
    const ann = await users.retrieveByCredentials({ name: 'Ann', notes: 'private' });
    expect(ann).toBeInstanceOf(model);
    expect([ann.domain, ann.greet(), ann.keys[0].label]).toEqual(['example.test', 'Hello ANN', 'a']);
    expect(shown(ann)).not.toContain('private');
  });

  it.each([
    ['required', { required: true }],
    ['required and not selected', { required: true, select: false }],
    ['filled by a default', { default: 'by-default' }],
  ])('can be saved twice, and keeps secrets that are %s', async (_, more) => {
    const secret = { type: String, ...more };
    const schema = schemaOf({ name: String, password: secret, rememberToken: secret, apiToken: secret });
    schema.pre('save', function () {
      if (this.isModified('password')) this.password = 'hashed again';
    });
    const app = await appWith(prepare(schema), [{ ...ANN_ROW, apiToken: 'the-token' }]);
    const ann = await app.users.retrieveByCredentials(ANN);
    expect([ann.password, ann.rememberToken, ann.apiToken]).toEqual([undefined, undefined, undefined]);
    await app.users.updateRememberToken(ann, 'remembered');
    for (const name of ['Ann', 'Anna']) await ann.set({ name }).save();
    expect(await app.stored()).toMatchObject({
      ...ANN_ROW,
      name: 'Anna',
      rememberToken: 'remembered',
      apiToken: 'the-token',
    });
    expect(await app.attempt(ANN)).toBe(302);
    await ann.set({ password: 'new' }).save();
    expect((await app.stored()).password).toBe('hashed again');
  });

  it.each([
    ['a nested path', () => ({ hash: { type: String, required: true }, hint: String })],
    ['a subdocument', () => new Schema({ hash: { type: String, required: true }, hint: String })],
  ])('may have its hash in %s', async (_, local) => {
    const rows = [{ email: ANN.email, local: { hash: HASH } }];
    const app = await appWith(prepare(schemaOf({ local: local() })), rows, {
      columns: { password: 'local.hash' },
    });
    const ann = await app.users.retrieveByCredentials(ANN);
    expect(shown(ann)).not.toContain(HASH);
    for (const hint of ['one', 'two']) await ann.set('local.hint', hint).save();
    expect([(await app.stored()).local.hint, await app.attempt(ANN)]).toEqual(['two', 302]);
  });

  it("keeps other frameworks' secrets readable, but out of its JSON", async () => {
    const schema = schemaOf({ resetPasswordToken: String, unlockToken: String });
    const row = { ...ANN_ROW, resetPasswordToken: 'foreign', otp_secret: 'foreign', unlockToken: 'kept' };
    const { users } = await appWith(prepare(schema), [row], { columns: { keep: ['unlockToken'] } });
    const ann = await users.retrieveByCredentials(ANN);
    expect([ann.resetPasswordToken, ann.toJSON().unlockToken]).toEqual(['foreign', 'kept']);
    expect(shown(ann)).not.toContain('foreign');
  });

  it("is of its discriminator's class, and a discriminator's model finds only its own", async () => {
    const { connection } = await database();
    const model = connection.model<any>('User', prepare(schemaOf()));
    const staff = model.discriminator<any>(
      'Staff',
      new Schema({ desk: Number, pin: { type: String, select: false } }),
    );
    const bob = { email: 'bob@example.test', password: PASSWORD };
    await staff.create({ ...ANN_ROW, desk: 7, pin: 'private' });
    await model.create({ ...bob, password: HASH });
    const [all, some] = [await appOn({ model }), await appOn({ model: staff })];
    const ann = await all.users.retrieveByCredentials({ desk: 7 });
    expect([ann instanceof staff, ann.desk, ann.pin, ann.password]).toEqual([true, 7, undefined, undefined]);
    expect([await all.attempt(bob), await some.attempt(bob), await some.attempt(ANN)]).toEqual([
      302, 401, 302,
    ]);
  });

  it('has its relations, in which other users show no secret and can be saved', async () => {
    const { connection } = await database();
    const ref = (to: string) => ({ type: Schema.Types.ObjectId, ref: to });
    const schema = schemaOf({
      name: String,
      password: { type: String, required: true },
      team: ref('Team'),
      boss: ref('User'),
    });
    schema.virtual('reports', { ref: 'User', localField: '_id', foreignField: 'boss' });
    const model = connection.model<any>('User', prepare(schema.set('toJSON', { virtuals: true })));
    const teams = connection.model(
      'Team',
      new Schema({ apiToken: String, members: [{ user: ref('User') }] }),
    );
    const [annId, bobId] = [new Types.ObjectId(), new Types.ObjectId()];
    const team = await teams.create({ apiToken: "the team's", members: [{ user: bobId }] });
    await model.create({ _id: annId, ...ANN_ROW, team, boss: bobId });
    await model.create({
      _id: bobId,
      email: 'bob@example.test',
      password: HASH,
      apiToken: 'his-token',
      boss: annId,
    });
    const app = await appOn({
      model,
      populate: ['boss reports', { path: 'team', populate: 'members.user' }],
    });

    const ann = await app.users.retrieveById(String(annId));
    const bobs = [ann.boss, ann.reports[0], ann.team.members[0].user];
    expect(bobs.map(({ email }) => email)).toEqual(Array(3).fill('bob@example.test'));
    expect(ann.team.apiToken).toBe("the team's");
    expect(shown(ann)).not.toMatch(/\$2[aby]\$|his-token/);
    for (const name of ['Bob', 'Robert']) await ann.boss.set({ name }).save();
    expect(await model.findById(bobId).lean()).toMatchObject({
      name: 'Robert',
      password: HASH,
      apiToken: 'his-token',
    });
  });

  it("shows no secret to a hook on init, whatever the app's hooks select", async () => {
    for (const select of ['', '+password', '-name', 'email password']) {
      const schema = prepare(schemaOf({ name: String })).post('init', function (this: any) {
        this.$locals.copy = this.toObject();
      });
      if (select)
        schema.pre('findOne', function () {
          this.select(select);
        });
      const app = await appWith(schema, [{ ...ANN_ROW, apiToken: 'her-token' }]);
      const { copy } = (await app.users.retrieveByCredentials(ANN)).$locals;
      expect(copy).toEqual({ _id: expect.anything(), email: ANN.email });
    }
  });

  it.each([
    ['text', String, 'Ann'],
    ['a number', Number, 7],
    ['a UUID', Schema.Types.UUID, '09190f70-3d30-11e5-8814-0f4df9a59c41'],
    ['bytes', Buffer, Buffer.from([1, 200])],
  ])('stays logged in, and changes its password, with %s for an id', async (_, type, _id) => {
    const app = await appWith(prepare(schemaOf({ _id: type })), []);
    const ann = await app.model.create({ ...ANN_ROW, _id });
    const browser = await app.login(ANN);
    expect(await who(browser)).toBe(ANN.email);
    await app.auth.changePassword(ann, 'a-new-secret');
    expect([await who(browser), await app.attempt({ ...ANN, password: 'a-new-secret' })]).toEqual([401, 302]);
  });
});

describe('a populated user', () => {
  const ref = (to: string) => ({ type: Schema.Types.ObjectId, ref: to });
  const PATHS = ['boss', 'friends', 'reports', 'seats.user', 'named.$*', 'owner', 'team'];
  const each = (more: object) =>
    PATHS.map((path) => ({ path, ...(path === 'team' && { populate: 'members.user' }), ...more }));

  it.each<[string, object[] | undefined, object[] | undefined]>([
    ['lean in a hook', each({ options: { lean: true } }), undefined],
    ['a transform in a hook', each({ transform: (one: any) => one.toObject() }), undefined],
    ['a transform of ours', undefined, each({ transform: (one: any) => one.toObject() })],
    [
      'a transform of ours that wraps it',
      undefined,
      each({ transform: (one: any) => ({ one: one.toObject() }) }),
    ],
  ])('that is a plain object by %s shows no secret', async (_, inHook, populate) => {
    const { connection } = await database();
    const schema = schemaOf(
      {
        boss: ref('User'),
        friends: [ref('User')],
        seats: [{ user: ref('User') }],
        named: { type: Map, of: ref('User') },
        kind: String,
        owner: { type: Schema.Types.ObjectId, refPath: 'kind' },
        team: ref('Team'),
        settings: {},
      },
      { toJSON: { virtuals: true } },
    );
    schema.virtual('reports', { ref: 'User', localField: '_id', foreignField: 'boss' });
    if (inHook)
      schema.pre('findOne', function () {
        this.populate(inHook as any);
      });
    const model = connection.model<any>('User', schema);
    const teams = connection.model(
      'Team',
      new Schema({ apiToken: String, members: [{ user: ref('User') }] }),
    );
    const _id = new Types.ObjectId();
    const { _id: bob } = await model.create({
      email: 'bob@example.test',
      password: HASH,
      apiToken: 'his-token',
      boss: _id,
    });
    const team = await teams.create({ apiToken: "the team's", members: [{ user: bob }] });
    const links = { boss: bob, friends: [bob], seats: [{ user: bob }], named: { a: bob }, owner: bob, team };
    await model.create({ ...ANN_ROW, ...links, _id, kind: 'User', settings: { apiToken: 'her setting' } });
    const ann = await (await appOn({ model, populate: populate as any })).users.retrieveByCredentials(ANN);
    // A transform is given a Map whole, and makes one that JSON does not show.
    expect(JSON.stringify(ann).match(/bob@/g)!.length).toBeGreaterThanOrEqual(PATHS.length - 1);
    expect(shown(ann)).not.toMatch(/\$2[aby]\$|his-token/);
    expect(shown(ann)).toMatch(/the team's.*her setting|her setting.*the team's/);
  });

  it("may be a relation of one discriminator, which fails no other's login", async () => {
    const model = (await database()).connection.model<any>('User', schemaOf());
    model.discriminator('Staff', new Schema({ boss: ref('User') }));
    await model.discriminator<any>('Guest', new Schema({})).create(ANN_ROW);
    expect(await (await appOn({ model, populate: 'boss' })).attempt(ANN)).toBe(302);
  });
});

describe('callers that share a query', () => {
  it('share nothing that one of them could change', async () => {
    const app = await appWith(schemaOf({ settings: {} }), [{ ...ANN_ROW, settings: { tags: ['a'] } }]);
    const id = String((await app.stored())._id);
    const [one, other] = await Promise.all([app.users.retrieveById(id), app.users.retrieveById(id)]);
    one.settings.tags.push('b');
    expect(other.settings).toEqual({ tags: ['a'] });
  });

  it("run the app's hooks each in their own async context", async () => {
    const region = new AsyncLocalStorage<string>();
    const schema = schemaOf({ region: String }).pre(/^find/, function (this: any) {
      this.where({ region: region.getStore() });
    });
    const app = await appWith(schema, [{ ...ANN_ROW, region: 'east' }]);
    const id = String((await app.stored())._id);
    const found = await Promise.all(
      ['west', 'east'].map((one) => region.run(one, () => app.users.retrieveById(id))),
    );
    expect(found.map((user) => user?.email)).toEqual([undefined, ANN.email]);
  });
});

describe('a plugin that hides users', () => {
  function hide(this: any) {
    this.where({ gone: { $ne: true } });
  }

  it.each<[string, (schema: Schema<any>) => unknown]>([
    ['a hook on find', (schema) => schema.pre('find', hide)],
    ['a hook on findOne', (schema) => schema.pre('findOne', hide)],
    [
      'a hook on find, beside another on findOne',
      (schema) => schema.pre('find', hide).pre('findOne', () => undefined),
    ],
    [
      'a find() of its own',
      (schema) =>
        schema.static('find', function (this: any, filter: object) {
          return this.base.Model.find.call(this, { ...filter, gone: { $ne: true } });
        }),
    ],
  ])('by %s logs them out, and lets a new user have their address', async (_, plugin) => {
    const schema = schemaOf({ gone: Boolean });
    plugin(schema);
    const app = await appWith(schema, [{ ...ANN_ROW, apiToken: 'her-token' }]);
    const browser = await app.login(ANN);
    expect(await who(browser)).toBe(ANN.email);
    await app.model.updateOne({}, { gone: true });
    expect([await who(browser), await app.attempt(ANN), await app.holderOf('her-token', 'legacy')]).toEqual([
      401, 401, 401,
    ]);
    await app.model.create(ANN_ROW);
    expect([await app.attempt(ANN), await who(browser)]).toEqual([302, 401]);
  });

  it('is an outage when it fails, and logs nobody out', async () => {
    let isBroken = false;
    const schema = schemaOf({ age: Number }).pre('findOne', function () {
      if (isBroken) this.where({ age: 'a private value' });
    });
    const browser = await (await appWith(schema, [ANN_ROW])).login(ANN);
    isBroken = true;
    expect(await who(browser)).toBe(503);
    isBroken = false;
    expect(await who(browser)).toBe(ANN.email);
    expect(logs.lines).toEqual([expect.stringContaining('A query failed: a CastError')]);
  });
});

describe('our writes', () => {
  it('run no hook, pass no hash through a setter, and move no timestamp or version', async () => {
    const ran: string[] = [];
    const schema = schemaOf({ password: { type: String, set: () => 'hashed again' } }, { timestamps: true });
    schema.pre(/^(save|update|validate|findOneAndUpdate)/, () => void ran.push('hook'));
    const app = await appWith(schema, [{ ...ANN_ROW, __v: 3, updatedAt: new Date(0) }]);
    const before = await app.stored();
    await app.auth.changePassword(await app.users.retrieveByCredentials(ANN), 'a-new-secret');
    expect([await app.stored(), ran]).toEqual([{ ...before, password: expect.stringMatching(/^\$2/) }, []]);
    expect(await app.attempt({ ...ANN, password: 'a-new-secret' })).toBe(302);
  });

  it("are not undone by the app's save() of a user whose defaults were filled in", async () => {
    const schema = schemaOf({
      verifiedAt: { type: Date, default: null },
      name: { type: String, default: '' },
      age: Number,
    });
    const app = await appWith(schema, [ANN_ROW]);
    const ann = await app.users.retrieveByCredentials(ANN);
    await app.users.updateFlag(ann, 'verifiedAt', true);
    await app.users.updateColumn(ann, 'name', 'Ann');
    expect(await app.users.readFlag(ann, 'verifiedAt')).toBe(true);
    await ann.set({ age: 30 }).save();
    expect(await app.stored()).toMatchObject({ verifiedAt: expect.any(Date), name: 'Ann', age: 30 });
  });

  it("keep to the schema's types and limits", async () => {
    const schema = schemaOf({
      name: { type: String, maxLength: 3, trim: true },
      age: { type: Number, min: 0 },
    });
    const app = await appWith(schema, [ANN_ROW]);
    const ann = await app.users.retrieveByCredentials(ANN);
    await app.users.updateColumn(ann, 'name', ' Ann ');
    await expect(app.users.updateColumn(ann, 'name', 'Annabel')).rejects.toThrow(
      'holds 3 characters, too few',
    );
    for (const age of [-1, 'old', { $gt: 1 }])
      await expect(app.users.updateColumn(ann, 'age', age)).rejects.toThrow('out of range');
    expect(await app.stored()).toEqual({ ...ANN_ROW, _id: ann._id, name: 'Ann' });
  });

  it('keep to required in each of its forms, unless a function decides', async () => {
    const forms = { a: true, b: [true, 'Needed'], c: 'Needed', d: [false, 'Needed'], e: () => false };
    const fields = Object.entries(forms).map(([name, required]) => [name, { type: String, required }]);
    const app = await appWith(schemaOf(Object.fromEntries(fields)), [ANN_ROW]);
    const ann = await app.users.retrieveByCredentials(ANN);
    for (const name of ['a', 'b', 'c'])
      for (const value of [null, ''])
        await expect(app.users.updateColumn(ann, name, value)).rejects.toThrow('"required"');
    for (const name of ['d', 'e']) await app.users.updateColumn(ann, name, null);
  });

  it('refuse a list, and a field in one', async () => {
    const row = { ...ANN_ROW, roles: ['staff'], mails: [{ ok: true }] };
    const app = await appWith(schemaOf({ roles: [String], mails: [{ ok: Boolean }] }), [row]);
    const ann = await app.users.retrieveByCredentials(ANN);
    for (const key of ['roles', 'mails.ok']) {
      await expect(app.users.updateColumn(ann, key, null)).rejects.toThrow('is a list or lies in one');
      await expect(app.users.updateFlag(ann, key, false)).rejects.toThrow('is a list or lies in one');
    }
    expect(await app.stored()).toEqual({ ...row, _id: ann._id });
  });

  it('put no secret past a maxlength, of which start-up warns, and the login works', async () => {
    const schema = schemaOf({
      password: { type: String, maxlength: [60, 'Too long'] },
      rememberToken: { type: String, maxLength: 20 },
    });
    const hashing = { algorithm: 'argon2id', memory: 1024, time: 1 } as const;
    const app = await appWith(schema, [{ ...ANN_ROW, rememberToken: 'old' }], {}, { hashing });
    expect(logs.lines.join()).toMatch(/"password" of 60 characters.*"rememberToken" of 20 characters/);
    expect(await app.attempt({ ...ANN, remember: true })).toBe(302);
    const ann = await app.users.retrieveByCredentials(ANN);
    await expect(app.auth.changePassword(ann, 'a-new-secret')).rejects.toThrow(
      'holds 60 characters, too few',
    );
    await app.users.updateRememberToken(ann, 'x'.repeat(60));
    expect(await app.users.ensureRememberToken(ann, 'x'.repeat(60))).toBeNull();
    expect(await app.stored()).toMatchObject({ password: HASH, rememberToken: '' });
    await (await app.model.findOne()).save();
  });

  const token = (more: object) => schemaOf({ apiToken: { type: String, unique: true, ...more } });
  it.each<[string, Schema<any>, object?]>([
    ['on the field', token({})],
    ['that is sparse', token({ sparse: true })],
    ['that is sparse, on a field with a default', token({ sparse: true, default: null })],
    ['on a required field', token({ required: true })],
    ['by schema.index()', schemaOf().index({ apiToken: 1 }, { unique: true })],
    ['of two fields', schemaOf().index({ password: 1, apiToken: 1 }, { unique: true, sparse: true })],
    ['that the schema does not know', schemaOf(), { apiToken: 1 }],
  ])('revoke the tokens of two users under a unique index %s', async (_, schema, keys) => {
    const rows = ['ann', 'bob'].map((name) => ({
      email: `${name}@example.test`,
      password: HASH,
      apiToken: name,
    }));
    const app = await appWith(schema, rows);
    if (keys) await app.model.collection.createIndex({ ...keys }, { unique: true });
    for (const { email, apiToken } of rows) {
      expect(await app.holderOf(apiToken, 'legacy')).toBe(email);
      await (app.users as any).revokeApiToken(await app.users.retrieveByCredentials({ email }), 'apiToken');
      expect(await app.holderOf(apiToken, 'legacy')).toBe(401);
    }
  });
});
