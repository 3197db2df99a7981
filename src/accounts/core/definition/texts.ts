/** The texts that features share. `{name}` is filled in. */
export const en = {
  'field.email': 'E-mail address',
  'field.username': 'User name',
  'field.password': 'Password',
  'field.newPassword': 'New password',
  'field.passwordConfirmation': 'Repeat the password',
  'field.passwordHint': 'At least {min} characters. Try a few words.',
  'field.remember': 'Remember me',
  'field.code': 'Six-digit code',

  'nav.label': 'Account',
  'nav.menu': 'Settings',
  'nav.loggingIn': 'Logging in',
  'nav.access': 'Access',
  'nav.logout': 'Log out',
  'nav.login': 'Back to login',
  'nav.home': 'Back to {app}',

  'login.title': 'Log in',
  'devices.name': '{browser} on {system}',
  'ways.or': 'or',
  'ways.noPassword': 'Your account has no password. Besides what is listed here, you can log in with {ways}.',
  'ways.noOther': 'Your account has no password, so what is listed here is the only way to log in.',

  'wayIn.none': 'None',
  'wayIn.more': '{count} more',
  'wayIn.outlastsPassword': 'Works after a new password',

  'pager.label': 'Pages of this list',
  'pager.previous': 'Previous',
  'pager.next': 'Next',
  'pager.position': 'Page {number} of {count}',

  'linkExpired.title': 'This link no longer works',
  'linkExpired.intro': 'A link works once, and only for a short time.',
  'linkExpired.submit': 'Get a new link',
  'linkUsed.title': 'Done, for another account',
  'linkUsed.intro': 'You are still logged in as {name}, and that account has not changed.',

  'notice.otherAccount':
    'This link is for the account {email}. You are logged in as {name}, which it does not change.',
  'notice.formUnsent': 'Thank you. Nothing has changed yet, so press the button once more.',
  'notice.formLost': 'Thank you. Nothing has changed yet, so make your change once more.',
  'notice.mailTooSoon':
    'It is too soon for another mail. If the last one does not arrive, ask again in {time}.',
  'notice.passwordRemoved':
    'Your address had not been verified, so the password may have been a stranger’s. We have removed it. You can set a new one.',

  'error.title': 'That did not work',
  'error.retry': 'Open the form again',
  'error.required': 'Fill in this field.',
  'error.invalid': 'This holds a character that we cannot store.',
  'error.tooLong': 'Use at most {max} characters.',
  'error.email': 'Enter an address such as name@example.com.',
  'error.taken': 'This is already taken.',
  'error.wrongPassword': 'That password is not right.',
  'error.passwordShort': 'Use at least {min} characters.',
  'error.passwordCommon': 'This password is too common. Choose another.',
  'error.passwordGuessable': 'This password is too easy to guess for this account. Choose another.',
  'error.passwordMismatch': 'The two passwords differ.',
  'error.passwordNotRepeated': 'Send the password a second time, as "password_confirmation".',
  'error.link': 'This link is wrong, used or expired.',
  'error.code': 'That code is wrong, or has been used.',
  'error.lastWayIn': 'This is your only way to log in. Add another, or set a password, first.',
  'error.page': 'A page number is a whole number, from 1.',
  'error.tooLarge': 'This request is too large. Shorten what you typed, or clear the cookies of this site.',
  'error.throttled': 'Too many attempts. Try again later.',
  'error.throttled.detailed': 'Too many attempts. Try again in {time}.',
  'error.accountChanged':
    'Nothing was changed: that page was opened for another account, and you are now logged in as {name}.',
  'error.impersonating': 'This cannot be done while you act as another user.',
  'error.suspended': 'This account is suspended. If you think that this is a mistake, please contact us.',
  'error.forged': 'This form has expired, or came from another site. Open it again.',
  'error.unavailable': 'Something failed on our side. Try again shortly.',

  'mail.linkLifetime': 'The link works once, for {time}.',
  'mail.codeLifetime':
    'It works once, for {time}. Give it to nobody. If you did not ask for it, ignore this mail.',
  'mail.notYou': 'If this was not you, reset your password at once and contact us.',
  'mail.passwordChanged.subject': 'Your password was changed',
  'mail.passwordChanged.body': 'The password of your {app} account has just been changed.',
  'mail.passwordRemoved.subject': 'Your password was removed',
  'mail.passwordRemoved.body':
    'You logged in to {app} by mail before your address was verified. Anybody could have chosen the password of that sign-up, so we have removed it and logged out every other device.',
  'mail.passwordRemoved.note': 'You can go on logging in by mail, or set a new password.',
};

export const ja: typeof en = {
  'field.email': 'メールアドレス',
  'field.username': 'ユーザー名',
  'field.password': 'パスワード',
  'field.newPassword': '新しいパスワード',
  'field.passwordConfirmation': 'パスワード（確認）',
  'field.passwordHint': '{min}文字以上。無関係な単語をいくつか並べると安全です。',
  'field.remember': 'ログイン状態を保持する',
  'field.code': '6桁の認証コード',

  'nav.label': 'アカウント',
  'nav.menu': '設定',
  'nav.loggingIn': 'ログイン方法',
  'nav.access': '利用状況',
  'nav.logout': 'ログアウト',
  'nav.login': 'ログインに戻る',
  'nav.home': '{app}に戻る',

  'login.title': 'ログイン',
  'devices.name': '{browser}（{system}）',
  'ways.or': 'または',
  'ways.noPassword':
    'このアカウントにはパスワードがありません。ここにあるもののほかに、{ways}でログインできます。',
  'ways.noOther': 'このアカウントにはパスワードがないため、ここにあるものが唯一のログイン方法です。',

  'wayIn.none': 'なし',
  'wayIn.more': 'ほか{count}件',
  'wayIn.outlastsPassword': 'パスワード変更後も有効',

  'pager.label': '一覧のページ',
  'pager.previous': '前へ',
  'pager.next': '次へ',
  'pager.position': '{number} / {count} ページ',

  'linkExpired.title': 'このリンクは使えません',
  'linkExpired.intro': 'リンクは有効期限内に一度だけ使えます。',
  'linkExpired.submit': '新しいリンクを受け取る',
  'linkUsed.title': '別のアカウントの手続きが完了しました',
  'linkUsed.intro': '現在は {name} としてログインしています。こちらのアカウントに変更はありません。',

  'notice.otherAccount': 'このリンクはアカウント {email} 用です。ログイン中の {name} は変更されません。',
  'notice.formUnsent': '確認できました。まだ何も変更されていません。もう一度ボタンを押してください。',
  'notice.formLost': '確認できました。まだ何も変更されていません。もう一度操作してください。',
  'notice.mailTooSoon':
    'メールはまだ再送できません。前のメールが届かない場合は、{time}後にもう一度お試しください。',
  'notice.passwordRemoved':
    'メールアドレスが未確認で、第三者が設定した可能性があるため、パスワードを削除しました。新しく設定できます。',

  'error.title': '処理できませんでした',
  'error.retry': 'フォームを開き直す',
  'error.required': 'この項目は必須です。',
  'error.invalid': '使用できない文字が含まれています。',
  'error.tooLong': '{max}文字以内で入力してください。',
  'error.email': 'name@example.com の形式で入力してください。',
  'error.taken': 'すでに使われています。',
  'error.wrongPassword': 'パスワードが正しくありません。',
  'error.passwordShort': '{min}文字以上で入力してください。',
  'error.passwordCommon': 'よく使われているパスワードです。別のものにしてください。',
  'error.passwordGuessable': '推測されやすいパスワードです。別のものにしてください。',
  'error.passwordMismatch': '確認用のパスワードと一致しません。',
  'error.passwordNotRepeated': '同じパスワードを「password_confirmation」にも指定してください。',
  'error.link': 'このリンクは無効か、使用済みか、期限切れです。',
  'error.code': 'コードが正しくないか、使用済みです。',
  'error.lastWayIn':
    'ほかにログイン方法がありません。先に別の方法を追加するか、パスワードを設定してください。',
  'error.page': 'ページ番号は1以上の整数で指定してください。',
  'error.tooLarge': '送信内容が大きすぎます。入力を短くするか、このサイトのCookieを削除してください。',
  'error.throttled': '試行回数が上限に達しました。しばらくしてからお試しください。',
  'error.throttled.detailed': '試行回数が上限に達しました。{time}後にお試しください。',
  'error.accountChanged':
    'そのページは別のアカウントで開かれたため、何も変更していません。現在は {name} としてログインしています。',
  'error.impersonating': '代理ログイン中は、この操作はできません。',
  'error.suspended': 'このアカウントは利用停止中です。お心当たりがない場合は、お問い合わせください。',
  'error.forged': 'フォームの期限が切れたか、別のサイトから送信されました。開き直してください。',
  'error.unavailable': 'サーバーで問題が発生しました。しばらくしてからお試しください。',

  'mail.linkLifetime': 'リンクは {time}以内に一度だけ使えます。',
  'mail.codeLifetime':
    '{time}以内に一度だけ使えます。誰にも教えないでください。お心当たりがない場合は、このメールを無視してください。',
  'mail.notYou': 'お心当たりがない場合は、すぐにパスワードを再設定し、運営者にご連絡ください。',
  'mail.passwordChanged.subject': 'パスワードが変更されました',
  'mail.passwordChanged.body': '{app}のアカウントのパスワードが変更されました。',
  'mail.passwordRemoved.subject': 'パスワードを削除しました',
  'mail.passwordRemoved.body':
    'メールアドレスの確認前に、メールで{app}にログインされました。登録時のパスワードは第三者が設定した可能性があるため削除し、ほかの端末をすべてログアウトしました。',
  'mail.passwordRemoved.note': '引き続きメールでログインするか、新しいパスワードを設定してください。',
};
