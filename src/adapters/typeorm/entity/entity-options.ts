import type { DataSourceOption } from '../data-source.js';
import type { EntityTarget, FindOptionsRelations } from '../public-types.js';
import type { Uninferred } from '../../../support/uninferred.js';
import type { TableOptions } from '../../../providers/table-options.js';

export interface EntityProviderOptions<U extends object = object> extends TableOptions, DataSourceOption {
  entity: EntityTarget<U>;
  /** Loaded with every user: `{ roles: true }`, or `['roles', 'team.owner']`. */
  relations?: FindOptionsRelations<Uninferred<U>> | readonly string[];
}
