import { Injectable } from '@nestjs/common';
import { Keyring, type AccessToken, type IssuedToken } from '../../../index.js';
import type { Reply } from '../../core/definition/action.js';
import { Clients } from '../../core/logins/clients.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import { routesOf, type UserContext } from '../../core/definition/route.js';
import { INTEGER, like, named } from '../../core/definition/shape.js';
import { view } from '../../core/definition/page.js';
import { partOf } from '../../core/pages/paging.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountsException, FormException } from '../../core/definition/errors.js';
import { openJson, sealJson } from '../../core/records/sealed-json.js';
import { ApiTokens } from './api-tokens.js';
import { apiTokensPage } from './api-tokens.page.js';

/** Carries a new token across the redirect, so that reloading the page neither shows it again nor makes another. */
const COOKIE = 'new_api_token';
const PURPOSE = 'new-api-token-v1';

@Injectable()
export class ApiTokensFlow {
  constructor(
    private readonly settings: Settings,
    private readonly tokens: ApiTokens,
    private readonly clients: Clients,
    private readonly confirmation: Confirmation,
    private readonly keys: Keyring,
  ) {}

  async show(context: UserContext): Promise<Reply> {
    const tokens = await this.tokens.list(context.user);
    const part = partOf(context, context.url('apiTokens'), tokens.length);
    if (context.wantsJson) return { json: tokens.slice(part.start, part.end) };
    // Now, since a detour after the form would lose what was typed.
    await this.demandRecentProof(context.user);
    const sent = [abilitiesIn(context) ?? context.unsent?.abilities?.split('\n')].flat();
    const abilities = [...(this.tokens.labels ?? [])].map(([name, label]) => ({
      name,
      label,
      chosen: sent.includes(name),
    }));
    return {
      view: view('apiTokens', apiTokensPage, {
        tokens,
        part,
        abilities,
        plainText: this.takeNew(context, tokens),
      }),
    };
  }

  async createApiToken(context: UserContext): Promise<Reply> {
    const { user, input, request, wantsJson, url } = context;
    await this.demandRecentProof(user);
    const abilities = abilitiesIn(context);
    // A script may mean a token without abilities. A person has overlooked the boxes.
    if (!wantsJson && this.tokens.labels?.size && abilities === undefined)
      throw new FormException({ abilities: 'error.noAbility' });
    const token = await this.tokens.create(user, { name: input.name, abilities });
    if (!wantsJson) request.setOwnCookie(COOKIE, sealJson(this.keys, PURPOSE, token), Date.now() + 60_000);
    return { status: 201, json: token, redirect: url('apiTokens') };
  }

  async revokeApiToken({ user, input, t, url }: UserContext): Promise<Reply> {
    if (!(await this.tokens.revoke(user, input.id!)))
      throw new AccountsException('unknown_token', t('error.token'));
    return { status: 204, redirect: url('apiTokens'), notice: 'notice.tokenRevoked' };
  }

  /** A token outlasts the login that made it, so whoever finds an old login open must not get one. Nor must a device that has shown nothing. */
  private async demandRecentProof(user: object): Promise<void> {
    const client = this.clients.current;
    const login = (await client.guard.logins(user)).find(({ current }) => current);
    const isNew = login && Date.now() - login.createdAt.getTime() < this.settings.confirmationTimeout;
    if (!isNew || (await client.isVouched?.())) await this.confirmation.demand(user);
  }

  private takeNew({ request }: UserContext, own: AccessToken[]): string | null {
    const issued = openJson<IssuedToken>(this.keys, PURPOSE, request.ownCookie(COOKIE));
    if (!issued) return null;
    request.clearOwnCookie(COOKIE);
    return own.some(({ id }) => id === issued.id) ? issued.plainText : null;
  }
}

/** `input` holds no lists. Jetstream's front ends say `permissions`. */
function abilitiesIn({ request }: UserContext): unknown {
  const body = request.body as { abilities?: unknown; permissions?: unknown } | null | undefined;
  return body?.abilities ?? body?.permissions;
}

const TOKEN = named('ApiToken', {
  id: 'string',
  name: 'string',
  abilities: ['string'],
  createdAt: 'date',
  expiresAt: 'date | null',
  lastUsedAt: 'date | null',
});

const change = { path: 'apiTokens', access: 'user', form: 'show', changesCredential: true } as const;

export const apiTokenRoutes = routesOf(ApiTokensFlow, {
  show: {
    method: 'GET',
    path: 'apiTokens',
    access: 'user',
    summary: 'List the API tokens',
    fields: { 'page?': INTEGER },
    answers: { 200: [TOKEN] },
  },
  createApiToken: {
    ...change,
    method: 'POST',
    summary: 'Make an API token',
    note: 'The login must be confirmed, or new.',
    fields: { name: 'string', 'abilities?': ['string'] },
    answers: { 201: { id: 'string', plainText: like('ngh1_…') } },
    errors: ['password_confirmation_required'],
  },
  revokeApiToken: {
    ...change,
    method: 'DELETE',
    param: 'id',
    summary: 'Revoke an API token',
    answers: { 204: null },
    errors: ['unknown_token'],
  },
});
