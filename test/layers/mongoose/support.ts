import { Schema, type ConnectOptions, type SchemaDefinition, type SchemaOptions } from 'mongoose';
import { getUserProviderToken, type AuthModuleOptions, type UserProvider } from '../../../src/index.js';
import { mongooseProvider, type MongooseProviderOptions } from '../../../src/mongoose/index.js';
import { Users } from '../../../src/providers/users.js';
import { cleanUp } from '../../support/lifecycle.js';
import type { Site } from '../layer.js';
import { HASH, PASSWORD, startOn, type LayerAppOptions } from '../support.js';
import { openDatabase } from './server.js';

export const ANN = { email: 'ann@example.test', password: PASSWORD };
/** As it is stored. */
export const ANN_ROW = { email: ANN.email, password: HASH };

export function schemaOf(more: SchemaDefinition = {}, options: SchemaOptions = {}): Schema<any> {
  return new Schema<any>({ email: String, password: String, apiToken: String, ...more }, options as object);
}

export async function database(options?: ConnectOptions, where?: Parameters<typeof openDatabase>[1]) {
  const opened = await openDatabase(options, where);
  cleanUp(opened.close);
  return opened;
}

export async function appOn(
  provider: MongooseProviderOptions<any>,
  options: LayerAppOptions & Partial<AuthModuleOptions> = {},
) {
  const providers = { users: mongooseProvider(provider) };
  const app = await startOn({ imports: [], provider: () => providers.users } as unknown as Site, options);
  const users = app.nest.get<Required<UserProvider<any>>>(getUserProviderToken('users'));
  return { ...app, users, exactly: (values: object) => new Users('users', users).byExact({ ...values }) };
}

/** An app on a new database with this schema and these stored documents. */
export async function appWith(
  schema: Schema<any>,
  rows: object[],
  provider: object = {},
  options?: LayerAppOptions,
) {
  const { connection, relay } = await database();
  const model = connection.model<any>('User', schema);
  await model.init();
  if (rows.length > 0) await model.collection.insertMany(rows.map((row) => ({ ...row })));
  const stored = async (email = ANN.email): Promise<any> => model.collection.findOne({ email });
  return { ...(await appOn({ model, ...provider }, options)), model, connection, relay, stored };
}
