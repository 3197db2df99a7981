import type { DynamicModule, Provider, Type } from '@nestjs/common';
import type { Duration } from '../../../index.js';
import type { Route } from './route.js';
import type { HtmlValue } from './html.js';
import type { Page, Tab } from './page.js';
import type { FeatureNames, LinkName, NamesOf, PageName, PathName, SlotName } from './registry.js';
import type { AccountsOptions } from './options.js';
import { addErrorCodes } from './errors.js';

type DefaultLimit = [limit: number, window: Duration];

/** `inject` gives any provider of this module. */
type SlotContent = (page: Page, inject: <T>(type: Type<T>) => T) => HtmlValue | Promise<HtmlValue>;

/** What start-up checks while the feature is on. `email` and `username` are columns; `updatePassword` is the provider's. */
export type Need = 'mail' | 'email' | 'username' | 'updatePassword';

/** The settings that change what a route takes and gives. */
export interface RouteSettings {
  username: string;
  options: AccountsOptions;
}

/** All that core/ knows of a feature. docs/architecture.md walks through adding one. */
export interface Feature {
  /** Also the name of its option. */
  name: keyof FeatureNames;
  /** Whether it is on for an app that does not set the option. With `always` there is no option. */
  default: 'on' | 'off' | 'always';
  /** Features that turn it on too, unless the app sets its own. */
  onWith?: string[];

  // The app may name these in its options even while the feature is off.
  paths?: Record<string, string>;
  pages?: PageName[];
  links?: LinkName[];
  /** The slots that its pages leave for other features to fill. */
  offers?: SlotName[];
  texts?: Record<'en' | 'ja', Record<string, string>>;
  /** The HTTP status of each error code. */
  errors?: Record<string, number>;
  limits?: Record<string, DefaultLimit>;

  // The rest counts only while it is on.
  needs?: Need[];
  routes?: Route[];
  providers?: Provider[];
  /** A module to import, whose code an app without the feature should not load. */
  module?(): Promise<DynamicModule>;
  /** Providers for the app, or for the route guards that its modules make. */
  exports?: Type[];
  /** Its place among the settings pages. */
  tab?: Tab;
  /** What it shows on other features' pages. */
  slots?: Partial<Record<SlotName | (string & {}), SlotContent>>;
  /** Appended to the stylesheet. */
  css?: string;
  /** Source text, served at that path. `Assets.script(path)` gives the tag. */
  scripts?: Partial<Record<PathName, string>>;
  /** Adds Swagger's metadata to each handler of the module. Those of assets, and of a form's `_method`, have no route. */
  describeRoute?(handler: object, route: Route | undefined, settings: RouteSettings): void;
  /** Names the guard that tells who the users are, in an app that has no session guard. */
  fallbackGuard?(options: AccountsOptions): string | undefined;
}

/** Asks for `Key` only of a feature that declares such names. */
type Declared<Key extends string, F extends keyof FeatureNames, Value> = [NamesOf<Key, F>] extends [never]
  ? unknown
  : Record<Key, Record<NamesOf<Key, F>, Value>>;

/** The compiler checks that the feature defines each path, error code and limit that its index.ts declares. */
export function defineFeature<F extends keyof FeatureNames>(
  name: F,
  feature: Omit<Feature, 'name'> &
    Declared<'paths', F, string> &
    Declared<'errors', F, number> &
    Declared<'limits', F, DefaultLimit>,
): Feature {
  addErrorCodes(feature.errors ?? {});
  return { name, ...feature };
}
