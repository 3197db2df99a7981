// src/api-key.guard.ts
import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { InjectUserProvider, type AuthRequest, type Guard, type UserProvider } from 'nestjs-gatehouse';

@Injectable()
export class ApiKeyGuard implements Guard {
  constructor(@InjectUserProvider('users') private readonly users: UserProvider) {}

  user(request: AuthRequest) {
    const key = request.header('x-api-key');
    if (!key) return null;
    return this.users.retrieveByCredentials({ api_token: createHash('sha256').update(key).digest('hex') });
  }
}
