// What the specs of this folder need of a data layer: a library on one kind of database.
import type { ModuleMetadata } from '@nestjs/common';
import type { Connection } from 'mongoose';
import type { AuditStore, AuthModuleOptions, AuthStore, ProviderDefinition } from '../../src/index.js';

/**
 * A user, by the field names that every layer's model has. In SQL the columns are in snake case, so that each layer
 * must map them. `email` is unique within a tenant, and so is `userCode`. The library moves `updatedAt` on its own writes.
 */
export interface Fields {
  email: string;
  /** Default `'main'`. */
  tenant: string;
  userCode: string | null;
  /** Default `''`. */
  name: string;
  /** Default 1. */
  role: number;
  /** Default `true`. */
  active: boolean;
  password: string | null;
  rememberToken: string | null;
  apiToken: string | null;
  verifiedAt: Date | null;
  deletedAt: Date | null;
  updatedAt: Date;
}

/** An empty database with the users' table and ours, which is dropped after the test. Its methods use the library as an app would. */
export interface Site {
  /** Global modules that provide the client under its token. */
  imports: NonNullable<ModuleMetadata['imports']>;
  /** By that token, with these further options. */
  provider(options?: object): ProviderDefinition<any>;
  /** By the client itself. */
  providerByValue(options?: object): ProviderDefinition<any>;
  /** For a database for each tenant. `siteOf` gives sites of the same layer. */
  providerPerTenant(siteOf: (tenant: string) => Site | undefined): ProviderDefinition<any>;
  /** The `store` option that names this database. */
  storeOption(): AuthModuleOptions['store'];
  /** For the contract suites. */
  openStore(): Promise<AuthStore>;
  openAuditStore(): Promise<AuditStore>;

  /** Gives what the library gives, with an `id`. Throws what the library throws. */
  insert(user: Partial<Fields>, transaction?: any): Promise<any>;
  update(id: any, changes: Partial<Fields>, transaction?: any): Promise<unknown>;
  remove(id: any, transaction?: any): Promise<unknown>;
  /** With the secrets. */
  all(): Promise<(Fields & { id: any })[]>;
  /** Commits unless `work` throws. Missing where the library's transactions cannot wait. */
  transaction?<T>(work: (transaction: any) => Promise<T>): Promise<T>;

  /** A statement of the app's, with "double quotes" for names. Missing on MongoDB. */
  sql?(statement: string): Promise<unknown>;
  /** Only on MongoDB. */
  connection?: Connection;

  /** From now on, each statement or command that reaches the database waits for `hold`. Missing for an embedded database. */
  intercept?(hold: () => Promise<void> | void): void;
}

export interface Layer {
  /** Such as "Prisma 7 on postgres". */
  name: string;
  open(): Promise<Site>;
}
