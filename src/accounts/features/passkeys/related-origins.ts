import { Injectable, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { Urls } from '../../core/urls/urls.js';
import { Settings } from '../../core/settings/settings.js';
import { logger } from '../../core/definition/errors.js';
import { RelyingParty } from './relying-party.js';

const PATH = '/.well-known/webauthn';

/**
 * A browser lets a site use another domain's passkeys only if that domain lists the site at this path. No prefix or
 * version may come before it, and a factory's options decide whether it is needed, so it is no route of our controller.
 */
@Injectable()
export class RelatedOrigins implements OnModuleInit {
  constructor(
    private readonly party: RelyingParty,
    private readonly settings: Settings,
    private readonly urls: Urls,
    private readonly host: HttpAdapterHost,
  ) {}

  onModuleInit(): void {
    const origins = this.party.relatedOrigins;
    const { httpAdapter: adapter } = this.host;
    if (origins.length === 0 || !adapter || this.settings.routes.length === 0) return;
    const { appUrl } = this.urls;
    if (appUrl && appUrl.hostname !== this.party.id)
      logger.warn(
        `Passkeys on another domain need https://${this.party.id}${PATH}. We serve it at ${appUrl.origin}${PATH}: have that host pass it on.`,
      );
    // An app's own route comes first on Express. Fastify would refuse a second one.
    const server = adapter.getInstance<{ hasRoute?(route: object): boolean }>();
    if (server.hasRoute?.({ method: 'GET', url: PATH })) return;
    adapter.get(PATH, (_: unknown, response: unknown) => void adapter.reply(response, { origins }, 200));
  }
}
