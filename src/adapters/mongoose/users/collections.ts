import { HttpException } from '@nestjs/common';
import { unavailable } from '../../../support/errors.js';
import { lazy } from '../../../support/lazy.js';
import { currentTenant, type Tenant } from '../../../support/tenant.js';
import type { MongoDatabase } from '../database.js';
import type { UserModel } from './fields.js';
import type { UserCollection } from './user-collection.js';

/** Leads from the option `model` to a model. */
export interface ModelSource {
  isPerTenant: boolean;
  /** `null` if the tenant has none. */
  find(tenant?: string): Promise<UserModel | null>;
  databaseOf(model: UserModel): MongoDatabase;
}

interface Entry {
  finding: Promise<UserCollection | null>;
  found?: UserCollection | null;
}

/** A provider's collection: one for all, or one in each tenant's database, which we hold no longer than the app holds its model. */
export class Collections {
  /** Of any tenant, for what follows from the schema alone. */
  any?: UserCollection;
  private readonly byModel = new WeakMap<UserModel, () => Promise<UserCollection>>();
  private readonly byRequest = new WeakMap<Tenant, Entry>();
  private readonly only = lazy(() => this.lookUp());

  constructor(
    private readonly source: ModelSource,
    private readonly open: (model: UserModel) => Promise<UserCollection>,
  ) {}

  /** The current tenant's, once `find` has given it. */
  get current(): UserCollection | undefined {
    if (!this.source.isPerTenant) return this.any;
    const tenant = currentTenant();
    const found = tenant && this.byRequest.get(tenant)?.found;
    return found?.model.db.readyState === 1 ? found : undefined;
  }

  /** The current tenant's. `null` if it has no database. */
  async find(): Promise<UserCollection | null> {
    if (!this.source.isPerTenant) return this.only();
    const tenant = currentTenant();
    if (!tenant?.id) return null;
    let entry = this.byRequest.get(tenant);
    // A job's handle may outlive the connection, which the app then replaces.
    if (!entry || (entry.found && !this.current))
      this.byRequest.set(tenant, (entry = { finding: this.lookUp(tenant.id) }));
    try {
      return (entry.found = await entry.finding);
    } catch (error) {
      this.byRequest.delete(tenant);
      throw error instanceof HttpException ? error : unavailable("Opening a tenant's users", error);
    }
  }

  private async lookUp(tenant?: string): Promise<UserCollection | null> {
    const model = await this.source.find(tenant);
    if (!model) return null;
    let open = this.byModel.get(model);
    if (!open) this.byModel.set(model, (open = lazy(() => this.open(model))));
    return (this.any = await open());
  }
}
