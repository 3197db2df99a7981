// The reference for the other layers. Its DataSource has a name, so the app has no default one.
import { Module } from '@nestjs/common';
import pg from 'pg';
import {
  Column,
  DeleteDateColumn,
  Entity,
  PrimaryGeneratedColumn,
  Unique,
  UpdateDateColumn,
  type DataSource,
  type EntityManager,
} from 'typeorm';
import { TypeormDriver } from '../../src/adapters/typeorm/typeorm.driver.js';
import { entityProvider, sqlStore } from '../../src/index.js';
import { SqlAppDatabase } from '../../src/sql/app-database.js';
import { Database } from '../../src/sql/database.js';
import { connect, emptyDatabase, sql } from '../support/database.js';
import { DB } from '../support/environment.js';
import type { Fields, Layer, Site } from './layer.js';

@Entity('users')
@Unique(['tenant', 'email'])
@Unique(['tenant', 'userCode'])
class Person implements Fields {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ type: 'varchar' }) email!: string;
  @Column({ type: 'varchar', default: 'main' }) tenant!: string;
  @Column({ type: 'varchar', name: 'user_code', nullable: true }) userCode!: string | null;
  @Column({ type: 'varchar', default: '' }) name!: string;
  @Column({ type: 'int', default: 1 }) role!: number;
  @Column({ type: Boolean, default: true }) active!: boolean;
  @Column({ type: 'varchar', nullable: true }) password!: string | null;
  @Column({ type: 'varchar', name: 'remember_token', nullable: true }) rememberToken!: string | null;
  @Column({ type: 'varchar', name: 'api_token', nullable: true }) apiToken!: string | null;
  @Column({ type: Date, name: 'verified_at', nullable: true }) verifiedAt!: Date | null;
  @DeleteDateColumn({ name: 'deleted_at' }) deletedAt!: Date | null;
  @UpdateDateColumn({ name: 'updated_at' }) updatedAt!: Date;
}

@Module({})
class SiteModule {}

const sources = new WeakMap<Site, DataSource>();

async function open(): Promise<Site> {
  let hold: (() => Promise<void> | void) | undefined;
  // Below the DataSource and its pool: with a patch of either, requests would share no query.
  class Client extends pg.Client {
    override query(...args: any[]): any {
      const send = () => super.query(...(args as [any]));
      return hold ? Promise.resolve(hold()).then(send) : send();
    }
  }

  const options = await emptyDatabase();
  const extra = DB === 'postgres' ? { ...options.extra, Client } : options.extra;
  const dataSource = await connect({ ...options, extra, entities: [Person], synchronize: true });
  const people = (manager: EntityManager = dataSource.manager) => manager.getRepository(Person);
  const providers = [{ provide: 'siteDataSource', useValue: dataSource }];

  const site: Site = {
    imports: [{ module: SiteModule, global: true, providers, exports: providers }],
    provider: (more) => entityProvider({ entity: Person, dataSource: 'site', ...more }),
    providerByValue: (more) => entityProvider({ entity: Person, dataSource, ...more }),
    providerPerTenant: (siteOf) =>
      entityProvider({ entity: Person, dataSource: (tenant) => sources.get(siteOf(tenant)!) }),
    storeOption: () => sqlStore({ dataSource }),
    openStore: async () => sqlStore({ dataSource }).open(),
    openAuditStore: async () =>
      new SqlAppDatabase(new Database(TypeormDriver.of(dataSource, 'audit'), {})).openAuditStore({
        store: await site.openStore(),
        mayCreateTables: true,
      }),
    insert: (user, manager) => people(manager).save(people().create(user), { transaction: false }),
    update: (id, changes, manager) => people(manager).update(id, changes),
    remove: (id, manager) => people(manager).delete(id),
    all: () => people().find({ withDeleted: true }),
    sql: (statement) => sql(dataSource, statement),
    transaction: (work) => dataSource.transaction(work),
    ...(DB === 'postgres' && { intercept: (next) => void (hold = next) }),
  };
  sources.set(site, dataSource);
  return site;
}

export const layer: Layer = { name: `TypeORM on ${DB}`, open };
