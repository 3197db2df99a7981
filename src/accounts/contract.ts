// nestjs-gatehouse/features: all that an app's feature may use of Accounts. What is exported here is kept for good.
export type { ActionContext, Reply } from './core/definition/action.js';
export { AccountsException, FormException } from './core/definition/errors.js';
export { defineFeature, type Feature } from './core/definition/feature.js';
export { html, type Html } from './core/definition/html.js';
export { view, type Page } from './core/definition/page.js';
export type { FeatureNames, FeatureOptions, PageData } from './core/definition/registry.js';
export { routesOf, type UserContext } from './core/definition/route.js';
export { isTicked } from './core/http/input.js';
export { AllowWhileOwing } from './core/logins/owed-steps.js';
export type { AddressTicket, AddressTickets } from './core/services/address-tickets.js';
export { FeatureHost } from './core/services/feature-host.js';
export { FeatureLimits } from './core/services/feature-limits.js';
export { FeatureLogins } from './core/services/feature-logins.js';
export { FeatureMails } from './core/services/feature-mails.js';
export { FeatureRecords, type UserValues, type VisitorValue } from './core/services/feature-records.js';
export { FeatureUsers } from './core/services/feature-users.js';
export { parts } from './core/services/parts.js';
export type { Ticket, Tickets } from './core/services/tickets.js';
