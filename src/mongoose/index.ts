export { mongooseProvider, type MongooseProviderOptions } from './mongoose-provider.js';
export { mongooseStore, type MongooseStoreOptions } from './mongoose-store.js';
