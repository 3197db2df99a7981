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

  it.each([{ sparse: true }, {}, { required: true }])(
    'revoke the tokens of two users under a unique index with %j',
    async (more) => {
      const rows = ['ann', 'bob'].map((name) => ({ email: `${name}@example.test`, apiToken: name }));
      const app = await appWith(schemaOf({ apiToken: { type: String, unique: true, ...more } }), rows);
      for (const { email, apiToken } of rows) {
        expect(await app.holderOf(apiToken, 'legacy')).toBe(email);
        await (app.users as any).revokeApiToken(await app.users.retrieveByCredentials({ email }), 'apiToken');
        expect(await app.holderOf(apiToken, 'legacy')).toBe(401);
      }
    },
  );
});
