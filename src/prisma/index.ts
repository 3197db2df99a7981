export {
  prismaProvider,
  prismaStore,
  type PrismaProviderOptions,
  type PrismaStoreOptions,
} from './prisma.js';
