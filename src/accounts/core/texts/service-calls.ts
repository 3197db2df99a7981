import { Injectable } from '@nestjs/common';
import { AuthService } from '../../../index.js';
import type { Translate } from '../definition/translate.js';
import { Translator } from './translator.js';
import { translateRefusal } from './translate-refusal.js';

/** For a service method that the app calls from a controller of its own, or from a job. */
@Injectable()
export class ServiceCalls {
  constructor(
    private readonly auth: AuthService,
    private readonly translator: Translator,
  ) {}

  get hasRequest(): boolean {
    return Boolean(this.auth.currentRequest());
  }

  /** Runs `work`, and puts the messages of a refusal into the visitor's language, as our own routes do. */
  async run<T>(work: (t: Translate) => Promise<T>): Promise<T> {
    const { t } = this.translator.languageOf(this.auth.currentRequest());
    try {
      return await work(t);
    } catch (error) {
      throw translateRefusal(error, t);
    }
  }
}

/** An app may pass a request's body on as it is. What is no text counts as not sent. */
export function asText(value: unknown): string {
  return typeof value === 'string' ? value : '';
}
