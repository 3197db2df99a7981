import { Schema, Types, type Connection } from 'mongoose';
import { describe, expect, it } from 'vitest';
import { sessionGuard } from '../../../src/index.js';
import { mongooseProvider } from '../../../src/mongoose/index.js';
import { newPassword } from '../../e2e/accounts/support.js';
import { startApp } from '../../support/app.js';
import { cleanUp, logs } from '../../support/lifecycle.js';
import { ADVICE, assertOnlyFinds, refusalOf, tablesModule } from '../../support/tables.js';
import { openDatabase } from './server.js';

const UUID = 'f47ac10b-58cc-4372-a567-0e02b2c3d479';

async function start(_id: unknown, prepare?: (connection: Connection) => unknown) {
  const { connection, close } = await openDatabase();
  cleanUp(close);
  const model = connection.model<any>(
    'User',
    new Schema({ _id: _id as any, email: String, password: String }),
  );
  await prepare?.(connection);
  const create = ({ email, passwordHash }: any) => model.create({ _id: 8, email, password: passwordHash });
  const { opened, module } = tablesModule({ registration: { create } });
  const app = await startApp({
    dataSource: null,
    routes: false,
    module: { imports: [module] },
    auth: {
      guards: { web: sessionGuard({ provider: 'users' }) },
      providers: { users: mongooseProvider({ model }) },
    },
  });
  async function join(id: unknown, role = 'owner') {
    const userId = opened.users.id(await model.create({ _id: id }));
    const organization = await opened.organizations.insert({ name: 'Acme' });
    return opened.memberships.insert({ organizationId: organization.id, userId, role });
  }
  return { ...app, ...opened, connection, join };
}

describe("a feature's collections", () => {
  it.each([
    ['an ObjectId', Schema.Types.ObjectId, 'abcdef0123456789abcdef01', 'objectId'],
    ['a number', Number, 7, 'int'],
    ['a bigint', BigInt, '9007199254740993', 'long'],
    ['text', String, 'abcdef0123456789abcdef01', 'string'],
    ['a UUID', Schema.Types.UUID, UUID, 'binData'],
    ['bytes', Buffer, 'ff00ab', 'binData'],
  ])("hold a user's id that is %s in that type", async (name, type, id, $type) => {
    const app = await start(type);
    const row = await app.join(name === 'bytes' ? Buffer.from(id as string, 'hex') : id);
    expect(row.userId).toBe(id);
    const stored = { user_id: { $type }, organization_id: { $type: 'objectId' } };
    expect(await app.connection.collection('memberships').countDocuments(stored)).toBe(1);
    await assertOnlyFinds(app, row);
  });

  it('get their indexes, and compare exactly whatever their collation', async () => {
    const collation = { locale: 'en', strength: 1 };
    const app = await start(String, (connection) =>
      connection.createCollection('memberships', { collation }),
    );
    expect(await app.connection.collection('memberships').indexes()).toMatchObject([
      { name: '_id_' },
      { name: 'organization_id_1_user_id_1', unique: true },
      { name: 'user_id_1_organization_id_1' },
    ]);
    await assertOnlyFinds(app, await app.join('café'));
  });

  it("follow the app's models, which can populate them", async () => {
    const ref = (to: string) => ({ type: Schema.Types.ObjectId, ref: to });
    const app = await start(Schema.Types.ObjectId, (connection) => {
      const fields = {
        name: { type: String, maxlength: 5 },
        plan: { type: String, default: 'free' },
        slug: { type: String, required: true },
      };
      connection.model('Organization', new Schema(fields, { timestamps: true }));
      const role = { type: String, enum: ['owner'] };
      const schema = new Schema({ organizationId: ref('Organization'), userId: ref('User'), role });
      return connection
        .model('Membership', schema.index({ organizationId: 1, userId: 1 }, { unique: true }))
        .init();
    });
    expect(logs.lines).toContainEqual(
      expect.stringContaining('has a required field "slug" without a default'),
    );
    const _id = new Types.ObjectId();
    const { organizationId: id } = await app.join(_id);
    expect(
      await app.connection.model('Membership').findOne().populate(['organizationId', 'userId']).lean(),
    ).toMatchObject({
      organizationId: {
        name: 'Acme',
        plan: 'free',
        createdAt: expect.any(Date),
        updatedAt: expect.any(Date),
      },
      userId: { _id },
    });
    expect(await refusalOf(app.organizations.update({ id }, { name: 'Longer' }))).toEqual({
      name: ['Use at most 5 characters.'],
    });
    expect(Object.keys(await refusalOf(app.join(new Types.ObjectId(), 'boss')))).toEqual(['role']);
  });

  it('stop start-up for a field that their model lacks', async () => {
    await expect(
      start(String, (connection) => connection.model('Organization', new Schema({ title: String }))),
    ).rejects.toThrow(`has no field "name" in its model. It has: title, _id, __v. ${ADVICE}`);
  });

  it('give a new user none of the rows of an earlier one with that number', async () => {
    const app = await start(Number);
    const kept = await app.join(7);
    await app.join(8);
    await app.connection.model('User').deleteOne({ _id: 8 });
    await app.browser().post('/register', { email: 'new@example.test', ...newPassword() });
    expect(await app.users.findByIds([8])).toMatchObject([{ email: 'new@example.test' }]);
    expect(await app.memberships.list({ userId: [7, 8] }, { by: 'userId', limit: 5 })).toEqual([kept]);
  });
});
