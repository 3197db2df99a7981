export const en = {
  'field.recoveryCode': 'Recovery code',

  'nav.twoFactor': 'Two-factor',

  'twoFactor.title': 'Two-factor authentication',
  'twoFactor.off': 'Off',
  'twoFactor.on': 'On',
  'twoFactor.offIntro':
    'Ask for a code from an authenticator app at each login, so that your password alone is not enough.',
  'twoFactor.onIntro': 'Each login asks for a code from your authenticator app.',
  'twoFactor.enable': 'Turn on',
  'twoFactor.required': 'Your account needs this. Turn it on to go on.',
  'twoFactor.stays': 'Your account needs two-factor authentication, so it stays on.',
  'twoFactor.replace': 'Use another app or phone',
  'twoFactor.disable': 'Turn off',
  'twoFactor.cancel': 'Cancel',
  'twoFactor.scan': 'Scan this with your authenticator app, then enter the code that it shows.',
  'twoFactor.qrCode': 'QR code for your authenticator app',
  'twoFactor.key': 'Cannot scan it? Enter this key:',
  'twoFactor.confirm': 'Confirm and turn on',
  'twoFactor.codes': 'Recovery codes',
  'twoFactor.codesSave':
    'Save these now: in a few minutes we can no longer show them. Each lets you in once without your phone.',
  'twoFactor.codesLeft': 'Unused codes: {count}. New ones replace them all.',
  'twoFactor.newCodes': 'Make new codes',

  'twoFactorChallenge.title': 'Enter your code',
  'twoFactorChallenge.intro': 'Open your authenticator app, and enter the code for {app}.',
  'twoFactorChallenge.submit': 'Log in',
  'twoFactorChallenge.recovery': 'Use a recovery code',
  'twoFactorChallenge.recoverySubmit': 'Use this code',

  'notice.twoFactorEnabled': 'Two-factor authentication is now on.',
  'notice.twoFactorDisabled': 'Two-factor authentication is off.',
  'notice.newCodes': 'Your old recovery codes no longer work.',
  'notice.challengeExpired': 'That took too long. Please log in again.',

  'error.setupEnded': 'That set-up has ended. Turn two-factor on again, and scan the new code.',
  'error.useRecoveryCode': 'Codes from your app cannot be checked at the moment. Use a recovery code.',

  'mail.twoFactorEnabled.subject': 'Two-factor authentication was turned on',
  'mail.twoFactorEnabled.body': 'Your {app} account now asks for a code at each login.',
  'mail.twoFactorDisabled.subject': 'Two-factor authentication was turned off',
  'mail.twoFactorDisabled.body': 'Your {app} account no longer asks for a code at login.',
  'mail.recoveryCodesGenerated.subject': 'You have new recovery codes',
  'mail.recoveryCodesGenerated.body':
    'New recovery codes were made for your {app} account. The old ones no longer work.',
  'mail.recoveryCodeUsed.subject': 'A recovery code was used',
  'mail.recoveryCodeUsed.body': 'Somebody has just logged in to your {app} account with a recovery code.',
};

export const ja: typeof en = {
  'field.recoveryCode': 'リカバリーコード',

  'nav.twoFactor': '2段階認証',

  'twoFactor.title': '2段階認証',
  'twoFactor.off': '無効',
  'twoFactor.on': '有効',
  'twoFactor.offIntro': 'ログインのたびに認証アプリのコードを求め、パスワードだけでは入れないようにします。',
  'twoFactor.onIntro': 'ログインのたびに認証アプリのコードが必要です。',
  'twoFactor.enable': '有効にする',
  'twoFactor.required': 'このアカウントでは必須です。続けるには有効にしてください。',
  'twoFactor.stays': 'このアカウントでは2段階認証が必須のため、無効にできません。',
  'twoFactor.replace': '別のアプリや端末に変更',
  'twoFactor.disable': '無効にする',
  'twoFactor.cancel': 'キャンセル',
  'twoFactor.scan': '認証アプリで読み取り、表示されたコードを入力してください。',
  'twoFactor.qrCode': '認証アプリ用のQRコード',
  'twoFactor.key': '読み取れない場合は、このキーを入力します。',
  'twoFactor.confirm': '確認して有効にする',
  'twoFactor.codes': 'リカバリーコード',
  'twoFactor.codesSave':
    '数分後には表示できなくなるため、今すぐ保存してください。認証アプリが使えないとき、各コードで一度だけログインできます。',
  'twoFactor.codesLeft': '未使用のコードは{count}個です。再発行すると、すべて置き換わります。',
  'twoFactor.newCodes': 'コードを再発行',

  'twoFactorChallenge.title': '認証コードの入力',
  'twoFactorChallenge.intro': '認証アプリを開き、{app}のコードを入力してください。',
  'twoFactorChallenge.submit': 'ログイン',
  'twoFactorChallenge.recovery': 'リカバリーコードを使う',
  'twoFactorChallenge.recoverySubmit': 'このコードを使う',

  'notice.twoFactorEnabled': '2段階認証を有効にしました。',
  'notice.twoFactorDisabled': '2段階認証は無効です。',
  'notice.newCodes': '以前のリカバリーコードは使えなくなりました。',
  'notice.challengeExpired': '時間切れになりました。もう一度ログインしてください。',

  'error.setupEnded': 'この設定は無効になりました。もう一度有効にして、新しいQRコードを読み取ってください。',
  'error.useRecoveryCode': '現在、認証アプリのコードを確認できません。リカバリーコードを使ってください。',

  'mail.twoFactorEnabled.subject': '2段階認証が有効になりました',
  'mail.twoFactorEnabled.body': '{app}へのログインに認証コードが必要になりました。',
  'mail.twoFactorDisabled.subject': '2段階認証が無効になりました',
  'mail.twoFactorDisabled.body': '{app}へのログインに認証コードが不要になりました。',
  'mail.recoveryCodesGenerated.subject': 'リカバリーコードが再発行されました',
  'mail.recoveryCodesGenerated.body': '{app}のリカバリーコードが再発行されました。以前のコードは使えません。',
  'mail.recoveryCodeUsed.subject': 'リカバリーコードが使われました',
  'mail.recoveryCodeUsed.body': 'リカバリーコードで{app}のアカウントへのログインがありました。',
};
