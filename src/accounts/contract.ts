// nestjs-gatehouse/features: all that a feature may use of Accounts. What is exported here is kept for good.
export type { ActionContext, Reply } from './core/definition/action.js';
export { AccountsException, FormException } from './core/definition/errors.js';
export { defineFeature } from './core/definition/feature.js';
export { html, type Html } from './core/definition/html.js';
export type { Page } from './core/definition/page.js';
export type { FeatureNames, FeatureOptions, PageData } from './core/definition/registry.js';
export { routesOf, type UserContext } from './core/definition/route.js';
