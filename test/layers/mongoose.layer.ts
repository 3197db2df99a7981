import { Module } from '@nestjs/common';
import { getConnectionToken, getModelToken } from '@nestjs/mongoose';
import { Schema, type Model } from 'mongoose';
import { MongoAppDatabase } from '../../src/adapters/mongoose/app-database.js';
import { MongoDatabase } from '../../src/adapters/mongoose/database.js';
import { mongooseProvider, mongooseStore } from '../../src/mongoose/index.js';
import { cleanUp } from '../support/lifecycle.js';
import type { Fields, Layer, Site } from './layer.js';
import { openDatabase } from './mongoose/server.js';

function userSchema() {
  const text = () => ({ type: String, default: null });
  const schema = new Schema<Fields>(
    {
      email: { type: String, required: true },
      tenant: { type: String, default: 'main' },
      userCode: text(),
      name: { type: String, default: '' },
      role: { type: Number, default: 1 },
      active: { type: Boolean, default: true },
      password: text(),
      rememberToken: text(),
      apiToken: text(),
      verifiedAt: { type: Date, default: null },
      deletedAt: { type: Date, default: null },
    },
    { timestamps: { createdAt: false }, toJSON: { virtuals: true } },
  );
  const partialFilterExpression = { userCode: { $type: 'string' } };
  schema.index({ tenant: 1, email: 1 }, { unique: true });
  return schema.index({ tenant: 1, userCode: 1 }, { unique: true, partialFilterExpression });
}

@Module({})
class SiteModule {}

const models = new WeakMap<Site, Model<Fields>>();

async function open(): Promise<Site> {
  const { connection, relay, close } = await openDatabase();
  cleanUp(close);
  const model = connection.model('User', userSchema());
  await model.init();
  const providers = [
    { provide: getModelToken('User'), useValue: model },
    { provide: getConnectionToken(), useValue: connection },
  ];

  const site: Site = {
    imports: [{ module: SiteModule, global: true, providers, exports: providers }],
    provider: (more) => mongooseProvider({ model: getModelToken('User'), ...more }),
    providerByValue: (more) => mongooseProvider({ model, ...more }),
    providerPerTenant: (siteOf) => mongooseProvider({ model: (tenant) => models.get(siteOf(tenant)!) }),
    storeOption: () => mongooseStore({ connection }),
    openStore: async () => mongooseStore({ connection }).open(),
    openAuditStore: async () =>
      new MongoAppDatabase(new MongoDatabase(connection, 'audit')).openAuditStore({
        store: await site.openStore(),
        mayCreateTables: true,
      }),
    insert: (user, session) =>
      new model({ updatedAt: new Date(), ...user }).save({ session, timestamps: false }),
    update: (id, changes, session) => model.updateOne({ _id: id }, changes, { session }).exec(),
    remove: (id, session) => model.deleteOne({ _id: id }, { session }).exec(),
    all: async () => (await model.find().sort('_id').lean()).map((row) => ({ ...row, id: String(row._id) })),
    connection,
    transaction: (work) => connection.transaction(work),
    intercept: (hold) => void (relay.hold = () => hold()),
  };
  models.set(site, model);
  return site;
}

export const layer: Layer = { name: 'Mongoose', open };
