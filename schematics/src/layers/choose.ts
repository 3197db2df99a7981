import { has, type App } from '../app.js';
import { drizzle } from './drizzle.js';
import type { Layer } from './layer.js';
import { mongoose } from './mongoose.js';
import { prisma } from './prisma.js';
import { typeorm } from './typeorm.js';

/** Data layers that we write nothing for, and put no TypeORM beside. */
const OTHERS = ['@mikro-orm/core', 'sequelize', 'kysely', 'knex', 'objection', 'mongodb'];

/** Of several layers, the one that has the users. An app with none gets TypeORM. */
export function layerOf(app: App): Layer {
  const present = [typeorm, prisma, drizzle, mongoose].filter(({ packages }) =>
    packages.some((name) => has(app, name)),
  );
  const layer = present.find((one) => one.hasUsers(app)) ?? present[0];
  if (layer) return layer;
  const other = OTHERS.find((name) => has(app, name));
  if (!other) return typeorm;
  throw new Error(
    `This app uses ${other}, and nest add knows only TypeORM, Prisma, Drizzle and Mongoose. Nothing was changed. ` +
      'docs/providers.md shows the set-up by hand.',
  );
}
