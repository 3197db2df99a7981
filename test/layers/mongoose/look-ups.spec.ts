import { Schema, trusted, Types } from 'mongoose';
import { describe, expect, it } from 'vitest';
import { logs } from '../../support/lifecycle.js';
import { HASH, who } from '../support.js';
import { ANN, ANN_ROW, appOn, appWith, database, schemaOf } from './support.js';

const LOOSE = { locale: 'en', strength: 1 };

describe('credentials', () => {
  it("match nobody with a query operator, or with what only Mongoose's casts would take", async () => {
    const schema = schemaOf({ level: Number, active: Boolean, extra: {} }, { strictQuery: true });
    const app = await appWith(schema, [{ ...ANN_ROW, level: 0, active: true, extra: 'x' }]);
    const odd = [
      { email: { $ne: null } },
      { email: { _id: ANN.email } },
      { email: { _bsontype: 'ObjectId', _id: ANN.email } },
      { extra: { $gt: '' } },
      { level: '' },
      { level: '0x0' },
      { level: false },
      { active: 'yes' },
    ];
    for (const more of odd) expect(await app.users.retrieveByCredentials({ ...ANN, ...more })).toBeNull();
    for (const key of ['actve', '$where', 'extra.deep', '__proto__'])
      expect(await app.attempt({ ...ANN, [key]: '1' })).toBe(400);
    expect(await app.attempt({ ...ANN, level: '0', active: 'true', extra: 'x' })).toBe(302);
  });

  it('and the scope take an operator that the app has marked as trusted, and an item of a list', async () => {
    const schema = schemaOf({ roles: [String], bannedAt: Date, level: Number });
    const scope = { roles: 'staff', bannedAt: trusted({ $eq: null }) };
    const app = await appWith(schema, [{ ...ANN_ROW, roles: ['reader', 'staff'], level: 3 }], { scope });
    const finds = async (level: object) =>
      (await app.users.retrieveByCredentials({ ...ANN, level })) !== null;
    const levels = [{ $gte: '3' }, { $gt: 3 }, { $ne: undefined }, {}];
    expect(await Promise.all(levels.map((level) => finds(trusted(level))))).toEqual([
      true,
      false,
      false,
      false,
    ]);
    const browser = await app.login(ANN);
    await app.model.updateOne({}, { bannedAt: new Date() });
    expect(await who(browser)).toBe(401);
  });

  it('ignore case only in the fields of caseInsensitive', async () => {
    const rows = [{ email: 'Ann@Example.test', password: HASH, role: 'Admin' }];
    const caseInsensitive = ['email'];
    const app = await appWith(schemaOf({ role: String }), rows, { caseInsensitive });
    expect([
      await app.attempt({ ...ANN, role: 'Admin' }),
      await app.attempt({ ...ANN, role: 'admin' }),
    ]).toEqual([302, 401]);
    const scoped = await appOn({ model: app.model, caseInsensitive, scope: { role: 'admin' } });
    expect(await scoped.attempt(ANN)).toBe(401);
  });

  it('warn of stored capitals, of twins and of a condition that matches nobody', async () => {
    const app = await appWith(schemaOf({ role: String }), [ANN_ROW, ANN_ROW, { email: 'Bob@example.test' }]);
    expect([await app.attempt(ANN), await app.attempt({ ...ANN, role: null })]).toEqual([302, 401]);
    expect(logs.lines.join('\n')).toMatch(
      /with capitals.*several users with the same email.*condition "role"/s,
    );
  });
});

describe('a value that nobody typed', () => {
  const row = { email: 'rene@example.test', password: HASH, name: 'rene', apiToken: 'token' };

  it.each(['schema', 'collection'])("must equal the stored one under the %s's collation", async (whose) => {
    const { connection } = await database();
    if (whose === 'collection') await connection.createCollection('users', { collation: LOOSE });
    const options = whose === 'schema' ? { collation: LOOSE, autoCreate: false } : {};
    const model = connection.model<any>('User', schemaOf({ name: String }, options));
    await model.create(row);
    const app = await appOn({ model });
    expect(await app.attempt({ ...ANN, email: 'rené@example.test' })).toBe(302);
    for (const values of [{ email: 'rené@example.test' }, { name: 'RENE' }])
      expect(await app.exactly(values)).toBeNull();
    for (const values of [{ email: 'Rene@example.test' }, { name: 'rene' }])
      expect(await app.exactly(values)).not.toBeNull();
    expect([await app.holderOf('TOKEN', 'legacy'), await app.holderOf('token', 'legacy')]).toEqual([
      401,
      row.email,
    ]);

    // The throttle counts the spellings of a name that nobody has as one, as it does those of an account.
    for (let count = 0; count < 5; count++) await app.attempt({ name: 'zoe', password: 'wrong' });
    expect(await app.attempt({ name: 'ZOË', password: 'wrong' })).toBe(429);
  });

  it('may be lowered by a setter, but not folded into a look-alike', async () => {
    const schema = schemaOf({ name: { type: String, lowercase: true, trim: true } });
    const app = await appWith(schema, [{ ...ANN_ROW, name: 'kate' }]);
    expect(await app.attempt({ name: ' KATE ', password: ANN.password })).toBe(302);
    expect((await app.exactly({ name: 'KATE' }))?.id).toBeDefined();
    for (const name of ['\u212Aate', 'kate ']) expect(await app.exactly({ name })).toBeNull();
  });
});

describe('a tenant column', () => {
  const tenant = (request: any) => request.headers['x-tenant'];
  const at = (id: unknown) => ({ 'x-tenant': String(id) });

  it('may hold an ObjectId, which has one spelling, and may be populated', async () => {
    const { connection } = await database();
    const [acme, other] = await connection
      .model('Org', new Schema({}))
      .create([{ _id: 'a'.repeat(24) }, {}] as any[]);
    const model = connection.model<any>(
      'User',
      schemaOf({ org: { type: Schema.Types.ObjectId, ref: 'Org' } }),
    );
    const ann = await model.create({ ...ANN_ROW, org: acme });
    const app = await appOn({ model, tenantColumn: 'org', populate: 'org' }, { tenant });
    const ids = [acme!.id, other!.id, 'A'.repeat(24), 'no-object-id', new Types.ObjectId()];
    const statuses = [];
    for (const id of ids) statuses.push(await app.attempt(ANN, at(id)));
    expect(statuses).toEqual([302, 401, 401, 401, 401]);
    expect(await who(await app.login(ANN, at(acme!.id)))).toBe(ANN.email);
    await expect(app.auth.forTenant(other!.id).changePassword(ann, 'a-new-secret')).rejects.toThrow(
      'another tenant',
    );
    await app.auth.forTenant(acme!.id).changePassword(ann, 'a-new-secret');
    expect(await app.attempt({ ...ANN, password: 'a-new-secret' }, at(acme!.id))).toBe(302);
  });

  it('has one spelling under a collation too', async () => {
    const schema = schemaOf({ org: String }, { collation: LOOSE });
    const app = await appWith(schema, [{ ...ANN_ROW, org: 'acme' }], { tenantColumn: 'org' }, { tenant });
    expect([await app.attempt(ANN, at('acme')), await app.attempt(ANN, at('ACME'))]).toEqual([302, 401]);
  });
});

describe('a duplicate key', () => {
  const bob = { email: 'bob@example.test', m: 'bob', code: 'b' };

  it('is read from the error of each way to write', async () => {
    const schema = schemaOf({
      email: { type: String, unique: [true, 'That address is taken.'] },
      m: { type: String, alias: 'handle', unique: true },
      code: String,
    }).index({ code: 1 }, { unique: true, name: 'codes' });
    const { users, model } = await appWith(schema, [{ ...ANN_ROW, m: 'ann', code: 'a, email: b' }]);
    for (const [field, taken] of Object.entries({
      email: { email: ANN.email },
      handle: { m: 'ann' },
      code: { code: 'a, email: b' },
    })) {
      const errorOf = (write: PromiseLike<unknown>) =>
        write.then(String, (error) => users.duplicateField(error));
      const fields = [
        await errorOf(new model({ ...bob, ...taken }).save()),
        await errorOf(model.create({ ...bob, ...taken })),
        await errorOf(model.insertMany([{ ...bob, ...taken }])),
        await errorOf(model.updateOne({ code: 'b' }, { ...bob, ...taken }, { upsert: true })),
      ];
      expect(fields).toEqual(Array(4).fill(field));
    }
  });

  it("of our own write puts no user's value into the log", async () => {
    const app = await appWith(schemaOf({ code: { type: String, unique: true } }), [
      ANN_ROW,
      { code: 'private' },
    ]);
    const ann = await app.users.retrieveByCredentials(ANN);
    await expect(app.users.updateColumn(ann, 'code', 'private')).rejects.toMatchObject({
      code: 'auth_unavailable',
    });
    expect(logs.lines).toEqual([expect.stringMatching(/E11000 unique constraint failed: code/)]);
    expect(logs.lines[0]).not.toContain('private');
  });
});
