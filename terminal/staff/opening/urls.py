from django.contrib import admin
from django.urls import path

from terminal.staff.opening import checklist, choice, hours, new_product, references

staff = admin.site.admin_view
urlpatterns = [
    path("", staff(checklist.checklist), name="opening"),
    path("products/", staff(choice.choose_products), name="choose_products"),
    path("products/<str:code>/", staff(choice.offer_of_product), name="product_offer"),
    path("new-product/", staff(new_product.new_product), name="new_product"),
    path("references/", staff(references.references), name="references"),
    path("hours/", staff(hours.open_now), name="open_now"),
]
