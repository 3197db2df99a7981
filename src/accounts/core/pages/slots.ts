import { Injectable } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { Settings } from '../settings/settings.js';
import { html } from '../definition/html.js';
import type { FilledSlots, Page } from '../definition/page.js';
import type { SlotName } from '../definition/registry.js';

/** Gathers what the features that are on show in a page's slots, in the order of the list. */
@Injectable()
export class Slots {
  constructor(
    private readonly settings: Settings,
    private readonly modules: ModuleRef,
  ) {}

  async fill(names: SlotName[], page: Page): Promise<FilledSlots> {
    const filled: FilledSlots = {};
    for (const name of names) {
      const contents = this.settings.enabled.map(async ({ slots }) =>
        slots?.[name]?.(page, (type) => this.modules.get(type)),
      );
      filled[name] = html`${await Promise.all(contents)}`;
    }
    return filled;
  }
}
