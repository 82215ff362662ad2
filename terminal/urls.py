from django.contrib.auth import views as auth
from django.urls import path

from terminal.api.routes import api, healthz
from terminal.pages import account, back_office, boards, deliveries, markets, statements, tokens, workspace

urlpatterns = [
    path("", workspace.home, name="home"),
    path("trade/<path:symbol>/", workspace.workspace, name="workspace"),
    path("options/", boards.option_chain, name="options"),
    path("spreads/", boards.spread_matrix, name="spreads"),
    path("account/exercise/", back_office.exercise, name="exercise"),
    path("markets/", markets.daily_report, name="daily_report"),
    path("markets/sessions/", markets.sessions, name="sessions"),
    path("markets/investors/", markets.investors, name="investors"),
    path("markets/settlement/", markets.settlement_prices, name="settlement_prices"),
    path("markets/open-interest/", markets.open_interest, name="open_interest"),
    path("account/", account.overview, name="account"),
    path("account/funds/", account.funds, name="funds"),
    path("account/trades/", back_office.trades, name="trades"),
    path("account/trades/<int:number>/", back_office.move_trade, name="move_trade"),
    path("account/moves/", back_office.moves_page, name="moves"),
    path("account/moves/<int:number>/", back_office.decide_move, name="decide_move"),
    path("account/open-positions/", back_office.position_statement, name="position_statement"),
    path("account/deliveries/", deliveries.deliveries_page, name="deliveries"),
    path("account/deliveries/<int:number>/", deliveries.delivery_page, name="delivery"),
    path("markets/final/", markets.final_prices, name="final_prices"),
    path("account/statements/", statements.statements, name="statements"),
    path("account/statements/<int:number>/", statements.statement, name="statement"),
    path("rules/<str:table>/<str:key>/", statements.rule, name="rule"),
    path("markets/ticks/<path:symbol>/", markets.ticks, name="ticks"),
    path("markets/depth/<path:symbol>/", markets.depth, name="depth"),
    path("accounts/login/", auth.LoginView.as_view(template_name="terminal/login.html"), name="login"),
    path("accounts/logout/", auth.LogoutView.as_view(), name="logout"),
    path("accounts/tokens/", tokens.tokens, name="tokens"),
    path("accounts/tokens/<int:number>/revoke/", tokens.revoke, name="revoke_token"),
    path("api/v1/", api.urls),
    path("healthz", healthz),
]
